package dra

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/dynamic-resource-allocation/cel"
	"k8s.io/dynamic-resource-allocation/structured"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/pkg/capacity"
)

const gpu = "example.com/gpu"

func parse[Object metav1.Object](t *testing.T, object Object, name, fields string) Object {
	t.Helper()
	if err := yaml.UnmarshalStrict([]byte("{"+fields+"}"), object); err != nil {
		t.Fatal(err)
	}
	object.SetName(name)
	return object
}

func class(t *testing.T, name string, year int, expression string) *resourcev1.DeviceClass {
	return parse(t, &resourcev1.DeviceClass{}, name, fmt.Sprintf(`metadata: {creationTimestamp: "%d-01-01T00:00:00Z"},
		spec: {extendedResourceName: %s, selectors: [{cel: {expression: %q}}]}`, year, gpu, expression))
}

func ofModel(model string) string { return `device.attributes["d"].model == "` + model + `"` }

// twoModels is a pool on the node "a", with one small device and two large ones.
func twoModels(t *testing.T) *Inventory {
	inv := NewInventory()
	inv.SetSlice(NewSlice(parse(t, &resourcev1.ResourceSlice{}, "s", `spec: {driver: d, nodeName: a,
		pool: {name: p, resourceSliceCount: 1}, devices: [{name: x0, attributes: {model: {string: small}}},
		{name: x1, attributes: {model: {string: large}}}, {name: x2, attributes: {model: {string: large}}}]}`)))
	return inv
}

func free(devices []capacity.Device, name corev1.ResourceName) (count int) {
	for _, device := range devices {
		if !device.Allocated && slices.Contains(device.Resources, name) {
			count++
		}
	}
	return count
}

func expectFree(t *testing.T, inv *Inventory, when string, name corev1.ResourceName, want int) {
	t.Helper()
	if got := free(inv.Devices("a"), name); got != want {
		t.Errorf("%s: %d of %s are free, want %d", when, got, name, want)
	}
}

func TestTheNewestClassServesTheName(t *testing.T) {
	inv := twoModels(t)
	large := NewClass(class(t, "large", 2030, ofModel("large")))
	inv.SetClass(large)
	inv.SetClass(NewClass(class(t, "small", 2020, ofModel("small"))))
	expectFree(t, inv, "beside an older class", gpu, 2)
	expectFree(t, inv, "by its implicit name", "deviceclass.resource.kubernetes.io/small", 1)
	all := NewClass(class(t, "all", 2030, "true"))
	inv.SetClass(all)
	expectFree(t, inv, "of the same age, and first by name", gpu, 3)
	inv.DeleteClass(all)
	inv.DeleteClass(large)
	expectFree(t, inv, "once the others are deleted", gpu, 1)
	inv.SetClass(NewClass(class(t, "small", 2020, ofModel("large"))))
	expectFree(t, inv, "after an edit", gpu, 2)
	for _, broken := range []string{"device.", `device.attributes["d"].model == "large" || device.attributes["d"].absent`} {
		inv.SetClass(NewClass(class(t, "small", 2020, broken)))
		expectFree(t, inv, broken, gpu, 0)
	}
}

func TestTaintRules(t *testing.T) {
	inv := twoModels(t)
	inv.SetClass(NewClass(class(t, "all", 2020, "true")))
	for spec, want := range map[string]int{
		"deviceSelector: {}, taint: {effect: NoSchedule}":                   0,
		"deviceSelector: {pool: p, device: x1}, taint: {effect: NoExecute}": 2,
		"deviceSelector: {driver: other}, taint: {effect: NoSchedule}":      3,
		"deviceSelector: {}, taint: {effect: None}":                         3,
		"taint: {effect: NoSchedule}":                                       3,
	} {
		rule := NewTaintRule(parse(t, &resourcev1.DeviceTaintRule{}, "r", "spec: {"+spec+"}"))
		inv.SetTaintRule(rule)
		expectFree(t, inv, spec, gpu, want)
		inv.DeleteTaintRule(rule)
		expectFree(t, inv, "without the rule", gpu, 3)
	}
}

func TestOnlyTheSchedulersClaimStandsForAPod(t *testing.T) {
	const (
		owner      = "ownerReferences: [{kind: Pod, name: p, uid: u, controller: true}]"
		annotation = `annotations: {` + resourcev1.ExtendedResourceClaimAnnotation + `: "true"}`
		status     = "}, status: {allocation: {devices: {results: [{driver: d, pool: p, device: x0"
	)
	for fields, want := range map[string]string{
		owner + ", " + annotation + status:     "true u",
		owner + status:                         "true ",
		owner + status + ", adminAccess: true": "false ",
	} {
		inv := twoModels(t)
		inv.SetClass(NewClass(class(t, "all", 2020, "true")))
		inv.SetClaim(NewClaim(parse(t, &resourcev1.ResourceClaim{}, "c", "metadata: {"+fields+"}]}}}")))
		if first := inv.Devices("a")[0]; fmt.Sprint(first.Allocated, " ", first.Pod) != want {
			t.Errorf("%s: got %+v, want %q", fields, first, want)
		}
	}
}

func TestDevicesThatNodesShareAreNotCounted(t *testing.T) {
	inv := twoModels(t)
	inv.SetClass(NewClass(class(t, "all", 2020, "true")))
	inv.SetSlice(NewSlice(parse(t, &resourcev1.ResourceSlice{}, "shared", `spec: {driver: d, perDeviceNodeSelection: true,
		pool: {name: q, resourceSliceCount: 1}, devices: [{name: own, nodeName: a}, {name: fabric, allNodes: true}]}`)))
	expectFree(t, inv, "with one more of its own and a shared one", gpu, 4)
}

func TestQuotasOnClaimsAreRestatedForPods(t *testing.T) {
	inv := twoModels(t)
	inv.SetClass(NewClass(class(t, "all", 2020, "true")))
	const perClass = "all.deviceclass.resource.k8s.io/devices"
	limited := *parse(t, &corev1.ResourceQuota{}, "q", "spec: {hard: {"+perClass+": 5}}, status: {used: {"+perClass+": 2}}")
	scoped := *parse(t, &corev1.ResourceQuota{}, "q", "spec: {scopes: [Terminating], hard: {"+perClass+": 5}}")
	withPlugin := []capacity.NodeRoom{{Node: parse(t, &corev1.Node{}, "b", "status: {allocatable: {"+gpu+": 8}}")}}
	left := func(quota corev1.ResourceQuota, nodes []capacity.NodeRoom) (amounts []int64) {
		for _, one := range inv.WithClaimQuotas([]corev1.ResourceQuota{quota}, nodes) {
			if hard, set := one.Spec.Hard[requests(gpu)]; set {
				hard.Sub(one.Status.Used[requests(gpu)])
				amounts = append(amounts, hard.Value())
			}
		}
		return amounts
	}
	if got := fmt.Sprint(left(limited, nil), left(scoped, nil), left(limited, withPlugin)); got != "[3] [] []" {
		t.Errorf("what is left, plain, scoped and beside a device plugin: %s", got)
	}
}

// randomSlice may be stale, tainted, partitioned, on another node, or repeat a device's name.
func randomSlice(random *rand.Rand, name string, partitioned bool) *resourcev1.ResourceSlice {
	node := []string{"a", "a", "b"}[random.IntN(3)]
	slice := &resourcev1.ResourceSlice{ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: resourcev1.ResourceSliceSpec{
		Driver: "d", NodeName: &node,
		Pool: resourcev1.ResourcePool{
			Name: fmt.Sprint(node, random.IntN(2)), Generation: random.Int64N(2), ResourceSliceCount: 1 + random.Int64N(2),
		},
	}}
	memory := func(amount int64) map[string]resourcev1.Counter {
		return map[string]resourcev1.Counter{"memory": {Value: *resource.NewQuantity(amount, resource.DecimalSI)}}
	}
	if partitioned {
		slice.Spec.Pool = resourcev1.ResourcePool{Name: "partitioned", ResourceSliceCount: 2}
		slice.Spec.NodeName = new("a")
	}
	if name == "counters" {
		slice.Spec.SharedCounters = []resourcev1.CounterSet{{Name: "card", Counters: memory(4)}}
		return slice
	}
	for _, i := range random.Perm(12)[:1+random.IntN(4)] {
		model := []string{"large", "large", "small"}[random.IntN(3)]
		device := resourcev1.Device{
			Name:       fmt.Sprint("x", i),
			Attributes: map[resourcev1.QualifiedName]resourcev1.DeviceAttribute{"model": {StringValue: &model}},
		}
		if effects := []resourcev1.DeviceTaintEffect{"NoSchedule", "NoExecute", "None"}; random.IntN(4) == 0 {
			device.Taints = []resourcev1.DeviceTaint{{Key: "k", Effect: effects[random.IntN(3)]}}
		}
		if partitioned {
			// The class's partitions are of one size, so that the first to fit are also the most.
			size := map[string]int64{"large": 2, "small": 1}[model]
			device.ConsumesCounters = []resourcev1.DeviceCounterConsumption{{CounterSet: "card", Counters: memory(size)}}
		}
		slice.Spec.Devices = append(slice.Spec.Devices, device)
	}
	return slice
}

type oneClass struct{ class *resourcev1.DeviceClass }

func (c oneClass) List() ([]*resourcev1.DeviceClass, error) {
	return []*resourcev1.DeviceClass{c.class}, nil
}
func (c oneClass) Get(string) (*resourcev1.DeviceClass, error) { return c.class, nil }

// schedulerAllocates asks kube-scheduler's own allocator for so many devices on the node "a".
func schedulerAllocates(
	t *testing.T, class *resourcev1.DeviceClass, all []*resourcev1.ResourceSlice, allocated sets.Set[structured.DeviceID],
	expressions *cel.Cache, count int,
) bool {
	allocator, err := structured.NewAllocator(t.Context(), structured.Features{DeviceTaints: true, PartitionableDevices: true},
		structured.AllocatedState{AllocatedDevices: allocated}, oneClass{class}, all, expressions)
	if err != nil {
		t.Fatal(err)
	}
	claim := parse(t, &resourcev1.ResourceClaim{}, "c", fmt.Sprintf(`spec: {devices: {requests: [{name: r,
		exactly: {deviceClassName: %s, allocationMode: ExactCount, count: %d}}]}}`, class.Name, count))
	// It returns an error if it fails on a node that has an invalid pool.
	results, err := allocator.Allocate(t.Context(), parse(t, &corev1.Node{}, "a", ""), []*resourcev1.ResourceClaim{claim})
	return err == nil && len(results) > 0
}

// The count is kept as the cache keeps it: only the nodes that a change names are looked at again.
func TestCountsAgreeWithTheSchedulersAllocator(t *testing.T) {
	large, expressions := class(t, "large", 2020, ofModel("large")), cel.NewCache(1, cel.Features{EnableConsumableCapacity: true})
	record, withDevices := NewClass(large), 0
	for seed := range uint64(300) {
		random, inv, count := rand.New(rand.NewPCG(seed, 0)), NewInventory(), 0
		recount := func(nodes []string) {
			if slices.Contains(nodes, "a") {
				count = free(inv.Devices("a"), gpu)
			}
		}
		all := []*resourcev1.ResourceSlice{randomSlice(random, "counters", true), randomSlice(random, "parts", true)}
		all = all[random.IntN(3):]
		for i := range 1 + random.IntN(5) {
			all = append(all, randomSlice(random, fmt.Sprint("s", i), false))
		}
		allocated := sets.New[structured.DeviceID]()
		changes := []func(){func() { recount(inv.SetClass(record)) }}
		for _, slice := range all {
			earlier, deleted := NewSlice(randomSlice(random, slice.Name, false)), NewSlice(randomSlice(random, "gone", false))
			changes = append(changes, func() {
				recount(inv.SetSlice(earlier))
				recount(inv.SetSlice(deleted))
				recount(inv.SetSlice(NewSlice(slice)))
				recount(inv.DeleteSlice(deleted))
			})
			for _, device := range slice.Spec.Devices {
				claim := &Claim{devices: []deviceID{{poolID{"d", slice.Spec.Pool.Name}, device.Name}}}
				claim.name.Name = slice.Name + device.Name
				switch random.IntN(6) {
				case 0:
					allocated.Insert(structured.MakeDeviceID("d", slice.Spec.Pool.Name, device.Name))
					changes = append(changes, func() { recount(inv.SetClaim(claim)) })
				case 1:
					changes = append(changes, func() { recount(inv.SetClaim(claim)); recount(inv.SetClaim(&Claim{name: claim.name})) })
				}
			}
		}
		for _, i := range random.Perm(len(changes)) {
			changes[i]()
		}
		if count > 0 && !schedulerAllocates(t, large, all, allocated, expressions, count) {
			t.Errorf("seed %d: the scheduler cannot allocate the %d that are counted", seed, count)
		}
		if schedulerAllocates(t, large, all, allocated, expressions, count+1) {
			t.Errorf("seed %d: the scheduler can allocate more than the %d that are counted", seed, count)
		}
		withDevices += min(count, 1)
	}
	if withDevices < 100 {
		t.Errorf("only %d cases have a free device", withDevices)
	}
}
