package nodes

import (
	"bytes"
	"fmt"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
	"splittable.dev/splittable/test/hosttool"
)

// applyExample applies an example's file as it is.
func applyExample(e *harness.Env, name string) *v1alpha1.SplittableTask {
	e.Kubectl("apply", "--filename", "examples/"+name+".yaml")
	return e.Task(name, "1")
}

// completeOn waits for an example to succeed at its first attempt on a number of nodes, and returns its log.
func completeOn(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask, nodes int) string {
	t.Helper()
	// The examples compute for longer than the harness waits, if the machine is busy.
	e.WaitForUpTo(5*time.Minute, task, "to end or use a retry", func() bool {
		return task.Status.Phase == v1alpha1.PhaseSucceeded || task.Status.Failures > 0
	})
	used := map[string]bool{}
	for _, shard := range task.Status.Shards {
		used[shard.Node] = true
	}
	if task.Status.Failures > 0 || len(used) != nodes {
		t.Fatalf("the task had %d failures on %d nodes, want none on %d", task.Status.Failures, len(used), nodes)
	}
	e.AssertPlaced(task)
	return startPlugin(t, e, "logs", task.Name, "--prefix=false").exits(0)
}

func TestPrimesExample(t *testing.T) {
	e := harness.Real(t)
	var count, sum int64
	for line := range strings.Lines(completeOn(t, e, applyExample(e, "primes"), 2)) {
		var partCount, partSum int64
		_, err := fmt.Sscan(line, &partCount, &partSum)
		e.Must(err)
		count, sum = count+partCount, sum+partSum
	}
	if count != 50_847_534 || sum != 24_739_512_092_254_535 {
		t.Errorf("found %d primes below a billion, with the sum %d", count, sum)
	}
}

func TestMPIExample(t *testing.T) {
	e := harness.Real(t)
	key := filepath.Join(t.TempDir(), "mpi-key")
	keygen := exec.CommandContext(t.Context(), hosttool.Find(t, "ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", key)
	e.Must(keygen.Run())
	e.Kubectl("create", "secret", "generic", "mpi-ssh", "--from-file=key="+key, "--from-file=key.pub="+key+".pub")
	if log := completeOn(t, e, applyExample(e, "mpi"), 3); !strings.Contains(log, "pi is 3.141592654, by 32 ranks\n") {
		t.Errorf("the log is:\n%s", log)
	}
}

func TestRenderExample(t *testing.T) {
	e := harness.Real(t)
	e.Create(&corev1.PersistentVolume{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Spec: corev1.PersistentVolumeSpec{
		AccessModes:            []corev1.PersistentVolumeAccessMode{corev1.ReadWriteMany},
		Capacity:               corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("2Gi")},
		ClaimRef:               &corev1.ObjectReference{Namespace: e.Namespace, Name: "frames"},
		PersistentVolumeSource: corev1.PersistentVolumeSource{HostPath: e.SharedVolume()},
	}})
	// The example asks for more cores than the nodes have, so it waits, and can be made smaller.
	task := applyExample(e, "render")
	claim := &corev1.PersistentVolumeClaim{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: "frames"}}
	e.WaitFor(claim, "to be bound", func() bool { return claim.Status.Phase == corev1.ClaimBound })
	e.Update(task, func() {
		task.Spec.CPU = resource.MustParse("30")
		task.Spec.Template.Spec.Containers[0].Env = []corev1.EnvVar{{Name: "WIDTH", Value: "16"}, {Name: "HEIGHT", Value: "9"}}
	})

	const frames = 600
	log := completeOn(t, e, task, 3)
	if lines := strings.Count(log, "\n"); lines != frames {
		t.Errorf("the log has %d lines for %d frames", lines, frames)
	}
	for frame := range frames {
		name := fmt.Sprintf("%04d.png", frame)
		content, err := os.ReadFile(e.SharedPath(name))
		e.Must(err)
		picture, err := png.Decode(bytes.NewReader(content))
		e.Must(err)
		if picture.Bounds().Dx() != 16 || !strings.Contains(log, "rendered "+name+"\n") {
			t.Fatalf("%s is of size %v, or is not in the log", name, picture.Bounds())
		}
		// The first frame shows the whole set: black at its center, and colored in the corner.
		if frame == 0 && picture.At(0, 0) == picture.At(10, 4) {
			t.Errorf("%s is blank", name)
		}
	}
}
