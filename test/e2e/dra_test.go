package e2e

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	resourcev1 "k8s.io/api/resource/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

// draDriver is a driver, a DeviceClass and an extended resource that belong to one test.
type draDriver struct {
	*harness.Env
	t        *testing.T
	name     string
	resource corev1.ResourceName
}

func newDRADriver(t *testing.T, e *harness.Env) draDriver {
	_, err := e.Sandbox.Client.Discovery().ServerResourcesForGroupVersion(resourcev1.SchemeGroupVersion.String())
	if apierrors.IsNotFound(err) {
		t.Skip("the server does not serve resource.k8s.io/v1")
	}
	name := e.Namespace + ".example.com"
	d := draDriver{Env: e, t: t, name: name, resource: corev1.ResourceName(name + "/gpu")}
	expression := fmt.Sprintf(`device.driver == %q && device.attributes[%[1]q].type == "gpu"`, name)
	e.Create(&resourcev1.DeviceClass{ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: resourcev1.DeviceClassSpec{
		ExtendedResourceName: new(string(d.resource)),
		Selectors:            []resourcev1.DeviceSelector{{CEL: &resourcev1.CELDeviceSelector{Expression: expression}}},
	}})
	return d
}

// publish offers GPUs on a node, and one device that the class does not select.
func (d draDriver) publish(node *corev1.Node, gpus int, edits ...func([]resourcev1.Device)) {
	var devices []resourcev1.Device
	for i, kind := range append(slices.Repeat([]string{"gpu"}, gpus), "nic") {
		devices = append(devices, resourcev1.Device{
			Name:       fmt.Sprint(kind, "-", i),
			Attributes: map[resourcev1.QualifiedName]resourcev1.DeviceAttribute{"type": {StringValue: &kind}},
		})
	}
	for _, edit := range edits {
		edit(devices)
	}
	d.Create(&resourcev1.ResourceSlice{ObjectMeta: metav1.ObjectMeta{Name: node.Name}, Spec: resourcev1.ResourceSliceSpec{
		Driver: d.name, NodeName: &node.Name, Devices: devices,
		Pool: resourcev1.ResourcePool{Name: node.Name, Generation: 1, ResourceSliceCount: 1},
	}})
}

func (d draDriver) task(name string, gpus int32) *v1alpha1.SplittableTask {
	task := d.Task(name, strconv.Itoa(int(gpus)))
	task.Spec.Devices = &v1alpha1.Devices{Resource: d.resource, Count: gpus}
	return task
}

func (d draDriver) pod(name string, gpus int) *corev1.Pod {
	pod := d.Pod(name, "100m", harness.ViaBundledScheduler)
	pod.Spec.Containers[0].Resources.Limits = listOf(string(d.resource), strconv.Itoa(gpus))
	return pod
}

// waitFree waits until the controller sees just so many free GPUs. The task that asks stays waiting.
func (d draDriver) waitFree(gpus int) {
	probe := d.task(fmt.Sprint("probe-", gpus), 999)
	d.Create(probe)
	waitMessage(d.Env, probe, v1alpha1.ReasonInsufficientCapacity, fmt.Sprintf("; %d are free", gpus))
	d.Delete(probe)
}

// expectAllocated waits for a task to run, and compares the devices that the scheduler gave each shard.
func (d draDriver) expectAllocated(task *v1alpha1.SplittableTask, want ...int) {
	d.t.Helper()
	d.WaitPhase(task, v1alpha1.PhaseRunning)
	d.AssertPlaced(task)
	var claims resourcev1.ResourceClaimList
	d.Must(d.Client.List(d.t.Context(), &claims, client.InNamespace(d.Namespace)))
	got := make([]int, len(task.Status.Shards))
	for i, shard := range task.Status.Shards {
		for _, claim := range claims.Items {
			if owner := metav1.GetControllerOf(&claim); owner != nil && owner.UID == shard.PodUID {
				got[i] += len(claim.Status.Allocation.Devices.Results)
			}
		}
		if !strings.HasSuffix(shard.Pod, "-0") {
			d.t.Errorf("pod %s is not its shard's first, so the scheduler refused a plan", shard.Pod)
		}
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		d.t.Errorf("%s: the shards were allocated %v devices, want %v", task.Name, got, want)
	}
}

// It is not parallel: `plan` sees the task alone, and in a batch with other tests' tasks its shards may be in another order.
func TestDRA(t *testing.T) {
	root := harness.New(t)
	for name, test := range map[string]func(draDriver){
		"split":         testDRADevicesSplitATask,
		"per shard":     testDRADevicesPerShard,
		"reservation":   testDRADevicesAreReserved,
		"quota":         testDRAQuotaOnTheClass,
		"device plugin": testDRAGivesWayToADevicePlugin,
	} {
		t.Run(name, func(t *testing.T) { test(newDRADriver(t, root.Sub(t))) })
	}
}

func testDRADevicesSplitATask(d draDriver) {
	nodes := d.AddNodes(16, 16, 16)
	d.publish(nodes[0], 8, func(devices []resourcev1.Device) {
		devices[0].Taints = []resourcev1.DeviceTaint{{Key: "example.com/broken", Effect: resourcev1.DeviceTaintEffectNoSchedule}}
	})
	d.publish(nodes[1], 5)
	d.Create(&resourcev1.DeviceTaintRule{ObjectMeta: metav1.ObjectMeta{Name: d.name}, Spec: resourcev1.DeviceTaintRuleSpec{
		DeviceSelector: &resourcev1.DeviceTaintSelector{Driver: &d.name, Pool: &nodes[1].Name, Device: new("gpu-4")},
		Taint:          resourcev1.DeviceTaint{Key: "example.com/repair", Effect: resourcev1.DeviceTaintEffectNoSchedule},
	}})
	byName, byClaim := d.pod("by-name", 2), d.Pod("by-claim", "100m")
	byName.Spec.NodeSelector[corev1.LabelHostname] = nodes[0].Name
	byClaim.Spec.NodeSelector[corev1.LabelHostname] = nodes[1].Name
	byClaim.Spec.ResourceClaims = []corev1.PodResourceClaim{{Name: "gpu", ResourceClaimName: new("own")}}
	d.Create(&resourcev1.ResourceClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: d.Namespace, Name: "own"},
		Spec: resourcev1.ResourceClaimSpec{Devices: resourcev1.DeviceClaim{Requests: []resourcev1.DeviceRequest{
			{Name: "gpu", Exactly: &resourcev1.ExactDeviceRequest{DeviceClassName: d.name}},
		}}},
	}, byName, byClaim)
	d.WaitRunning(byName, byClaim)
	d.waitFree(8)

	first, second := d.task("first", 8), d.task("second", 8)
	_, live := previewOf(d.t, d.Env, manifestOf(d.Env, first))
	dump := dumpOf(d.Env) + d.Kubectl("get", "deviceclasses,devicetaintrules,resourceslices,resourceclaims", "-o", "yaml") + "\n---\n"
	startPlugin(d.t, d.Env, dump+manifestOf(d.Env, first, second), "plan", "-f", "-", "--kubeconfig", os.DevNull).
		exits(3, `^first .* \S+n0:5 \S+n1:3$`, "^second waits")
	d.Create(first)
	d.expectAllocated(first, 3, 5)
	requireSameShards(d.t, first, live)

	d.Create(second)
	d.WaitUnplanned(second, v1alpha1.ReasonInsufficientCapacity)
	d.Finish(first)
	d.expectAllocated(second, 3, 5)
}

func testDRADevicesPerShard(d draDriver) {
	nodes := d.AddNodes(32, 8, 8)
	d.publish(nodes[1], 3)
	d.publish(nodes[2], 3)
	task := d.Task("implicit", "12")
	task.Spec.Template.Spec.Containers[0].Resources.Limits = listOf(resourcev1.ResourceDeviceClassPrefix+d.name, "2")
	d.Create(task)
	d.expectAllocated(task, 2, 2)
	d.waitFree(2)
}

func testDRADevicesAreReserved(d draDriver) {
	d.publish(d.AddNodes(16)[0], 4)
	task := d.task("held", 3)
	task.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "example.com/hold"}}
	d.Create(task)
	d.WaitFor(task, "to have its pod", func() bool { return len(task.Status.Shards) > 0 && task.Status.Shards[0].PodUID != "" })
	large, small := d.pod("large", 2), d.pod("small", 1)
	d.Create(large, small)
	d.WaitRunning(small)
	d.Eventually("the extender to refuse the pod", func() error {
		if message := d.WaitUnschedulable(large); !strings.Contains(message, "reserved") {
			return fmt.Errorf("the scheduler says %q", message)
		}
		return nil
	})
	pod := d.PodNamed(task.Status.Shards[0].Pod)
	d.Update(pod, func() {
		pod.Spec.SchedulingGates = slices.DeleteFunc(pod.Spec.SchedulingGates, func(gate corev1.PodSchedulingGate) bool {
			return gate.Name != v1alpha1.SchedulingGate
		})
	})
	d.expectAllocated(task, 3)
}

func testDRAQuotaOnTheClass(d draDriver) {
	for _, node := range d.AddNodes(16, 16) {
		d.publish(node, 4)
	}
	createQuota(d.Env, "class", d.name+corev1.ResourceClaimsPerClass, "6")
	createQuota(d.Env, "name", "requests."+string(d.resource), "7")
	tooLarge, fitting := d.task("too-large", 7), d.task("fitting", 6)
	d.Create(tooLarge)
	waitMessage(d.Env, tooLarge, v1alpha1.ReasonQuotaExceeded, `"class" has 6 of 6 left`)
	requireHoldsNothing(d.t, d.Env, tooLarge)
	d.Delete(tooLarge)
	// If a pod and its claim were both charged under the resource's name, this would need 12.
	d.Create(fitting)
	d.expectAllocated(fitting, 2, 4)
}

func testDRAGivesWayToADevicePlugin(d draDriver) {
	withPlugin := d.Node("16", func(node *corev1.Node) {
		node.Status.Capacity[d.resource], node.Status.Allocatable[d.resource] = *amountOf("2"), *amountOf("2")
	})
	d.Must(d.Sandbox.AddNodes(d.t.Context(), withPlugin))
	d.publish(withPlugin, 8)
	d.publish(d.AddNodes(16)[0], 3)
	d.waitFree(5)
	task := d.task("both", 5)
	d.Create(task)
	d.expectAllocated(task, 0, 3)
}

func TestDRAStartsOnceTheRoleAllowsIt(t *testing.T) {
	t.Parallel()
	d := newDRADriver(t, harness.Private(t, sandbox.Options{}))
	controller := d.Sandbox.Replicas()[0].Controller
	controller.Stop()
	// The bundled scheduler's roles, which the controller shares, would let it read them too.
	role, binding := &rbacv1.ClusterRole{}, &rbacv1.ClusterRoleBinding{}
	role.Name, binding.Name = "splittable-controller", "splittable-kube-scheduler"
	var subjects []rbacv1.Subject
	d.Update(role, func() {
		role.Rules = slices.DeleteFunc(role.Rules, func(rule rbacv1.PolicyRule) bool { return rule.APIGroups[0] == resourcev1.GroupName })
	})
	d.Update(binding, func() { subjects, binding.Subjects = binding.Subjects, nil })
	d.publish(d.AddNodes(16)[0], 4)
	d.Must(controller.Start())

	plain, withGPUs := d.Task("plain", "4"), d.task("gpus", 4)
	d.Create(plain, withGPUs)
	d.WaitFor(plain, "to be planned", func() bool { return len(plain.Status.Shards) > 0 })
	d.WaitFor(withGPUs, "to wait", func() bool { return withGPUs.Status.Reason != "" && len(withGPUs.Status.Shards) == 0 })
	d.Delete(plain)
	d.Update(binding, func() { binding.Subjects = subjects })
	d.expectAllocated(withGPUs, 4)
}
