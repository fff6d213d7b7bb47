package e2e

import (
	"bytes"
	"fmt"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
	"splittable.dev/splittable/test/hosttool"
)

// applyExample applies an example as it is. The task then waits, since all nodes
// are tainted, and is edited to run in the test's pool.
func applyExample(e *harness.Env, name string, edit func(*v1alpha1.SplittableTaskSpec)) (*v1alpha1.SplittableTask, []*corev1.Pod) {
	e.Kubectl("apply", "-f", "examples/"+name+".yaml")
	task := e.Task(name, "1")
	e.Update(task, func() {
		e.Confine(&task.Spec.Template.Spec)
		edit(&task.Spec)
	})
	e.WaitPhase(task, v1alpha1.PhaseRunning)
	e.AssertPlaced(task)
	var pods []*corev1.Pod
	for _, shard := range task.Status.Shards {
		pod := e.PodNamed(shard.Pod)
		e.Refresh(pod)
		pods = append(pods, pod)
	}
	return task, pods
}

// runLocally does the kubelet's part for a Python container, as a local process.
// The overrides are NAME=VALUE.
func runLocally(t *testing.T, pod *corev1.Pod, folder string, overrides ...string) string {
	t.Helper()
	container := pod.Spec.Containers[0]
	variables := slices.Clone(overrides)
	for _, variable := range container.Env {
		variables = append(variables, variable.Name+"="+variable.Value)
	}
	args := slices.Concat(container.Command[1:], container.Args)
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		for i := range args {
			args[i] = strings.ReplaceAll(args[i], "$("+name+")", value)
		}
	}
	command := exec.CommandContext(t.Context(), hosttool.Find(t, container.Command[0]), args...)
	command.Dir, command.Env = folder, slices.Concat(os.Environ(), variables, overrides)
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", pod.Name, err, output)
	}
	return string(output)
}

func TestExamples(t *testing.T) {
	t.Parallel()
	root := harness.New(t)
	for name, test := range map[string]func(*testing.T, *harness.Env){
		"primes": testPrimesJoinToTheUnsplitResult, "render": testEveryFrameIsRenderedOnce, "mpi": testOpenMPIReadsTheHostfile,
	} {
		t.Run(name, func(t *testing.T) { test(t, root.Sub(t)) })
	}
}

func testPrimesJoinToTheUnsplitResult(t *testing.T, e *harness.Env) {
	e.AddNodes(11, 7, 5, 3)
	_, pods := applyExample(e, "primes", func(spec *v1alpha1.SplittableTaskSpec) { spec.WorkItems = new(int64(10_000_000)) })
	var count, sum int64
	for _, pod := range pods {
		var partCount, partSum int64
		_, err := fmt.Sscan(runLocally(t, pod, ""), &partCount, &partSum)
		e.Must(err)
		count, sum = count+partCount, sum+partSum
	}
	joined, unsplit := fmt.Sprintln(count, sum), runLocally(t, pods[0], "", "SHARD_START=0", "SHARD_END=10000000", "SHARD_CPUS=1")
	const primesBelowTenMillion = 664_579
	if len(pods) != 4 || joined != unsplit || count != primesBelowTenMillion {
		t.Errorf("%d shards join to %q, and one alone gives %q", len(pods), joined, unsplit)
	}
}

func testEveryFrameIsRenderedOnce(t *testing.T, e *harness.Env) {
	const frames = 20
	e.AddNodes(22, 15, 12)
	e.Create(&corev1.PersistentVolume{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Spec: corev1.PersistentVolumeSpec{
		AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteMany}, Capacity: listOf("storage", "2Gi"),
		ClaimRef:               &corev1.ObjectReference{Namespace: e.Namespace, Name: "frames"},
		PersistentVolumeSource: corev1.PersistentVolumeSource{HostPath: &corev1.HostPathVolumeSource{Path: "/frames"}},
	}})
	_, pods := applyExample(e, "render", func(spec *v1alpha1.SplittableTaskSpec) {
		claim := &corev1.PersistentVolumeClaim{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "frames"}}
		e.WaitFor(claim, "to be bound", func() bool { return claim.Status.Phase == corev1.ClaimBound })
		spec.WorkItems = new(int64(frames))
	})
	folder, log := t.TempDir(), ""
	for _, pod := range pods {
		log += runLocally(t, pod, folder, "WIDTH=32", "HEIGHT=18", "SHARD_CPUS=2")
	}
	want := ""
	for frame := range frames {
		name := fmt.Sprintf("%04d.png", frame)
		want += "rendered " + name + "\n"
		data, err := os.ReadFile(filepath.Join(folder, name))
		e.Must(err)
		picture, err := png.Decode(bytes.NewReader(data))
		e.Must(err)
		if picture.Bounds().Dx() != 32 || picture.At(0, 0) == picture.At(20, 9) {
			t.Errorf("%s is blank or of the wrong size", name)
		}
	}
	if diff := cmp.Diff(want, log); diff != "" {
		t.Error(diff)
	}
}

func testOpenMPIReadsTheHostfile(t *testing.T, e *harness.Env) {
	e.AddNodes(17, 10, 6)
	task, pods := applyExample(e, "mpi", func(*v1alpha1.SplittableTaskSpec) {})
	hostfile := filepath.Join(t.TempDir(), "hostfile")
	e.Must(os.WriteFile(hostfile, []byte(mountedHostfile(e, pods[0])), 0o600))

	// orterun is the mpirun of Open MPI 4, which the example uses.
	mpirun := exec.CommandContext(t.Context(), hosttool.Find(t, "orterun"),
		"--hostfile", hostfile, "--do-not-launch", "--do-not-resolve", "--display-map", "--bind-to", "none", "true")
	mpirun.Env = os.Environ()
	for _, variable := range pods[0].Spec.Containers[0].Env {
		mpirun.Env = append(mpirun.Env, variable.Name+"="+variable.Value)
	}
	output, _ := mpirun.CombinedOutput() // It ends by aborting, with a status that says nothing.
	var want, got []string
	for i, pod := range pods {
		want = append(want, fmt.Sprintf("%s.%s.%s.svc runs %s", pod.Spec.Hostname, pod.Spec.Subdomain, pod.Namespace, &task.Status.Shards[i].CPU))
	}
	for _, node := range regexp.MustCompile(`Data for node: (\S+).*Num procs: (\d+)`).FindAllStringSubmatch(string(output), -1) {
		got = append(got, node[1]+" runs "+node[2])
	}
	if diff := cmp.Diff(want, got); diff != "" || len(pods) != 3 {
		t.Errorf("ranks per host (-want +got):\n%s\n%s", diff, output)
	}
}
