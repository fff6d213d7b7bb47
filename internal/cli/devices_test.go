package cli

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/report"
	"splittable.dev/splittable/internal/shard"
	"splittable.dev/splittable/internal/sizing"
)

const (
	gpu         = "nvidia.com/gpu"
	zoneAndRack = "topology: {levels: [zone, rack]},"
	tolerateGPU = "tolerations: [{key: " + gpu + ", operator: Exists}],"
)

// gpuNode has the taint that GPU nodes commonly have.
func gpuNode(name, labels string, gpus int) string {
	return object("v1", "Node", name+", labels: {"+labels+"}", fmt.Sprintf(
		"spec: {taints: [{key: %s, effect: NoSchedule}]}, status: {allocatable: {cpu: 64, memory: 1Ti, %[1]s: %d}}", gpu, gpus))
}

func gpuTask(name string, gpus int64, devices, spec string) string {
	return task(name, gpus, fmt.Sprintf("devices: {resource: %s, count: %d, %s}, %s", gpu, gpus, devices, spec), tolerateGPU)
}

// racks repeats a rack's name in another zone, and has a node without labels and one without GPUs.
var racks = gpuNode("a", "zone: east, rack: r10", 5) + gpuNode("b", "zone: east, rack: r10", 3) +
	gpuNode("c", "zone: east, rack: r2", 4) + gpuNode("d", "zone: west, rack: r2", 6) + gpuNode("e", "", 2) + node("plain", 8)

func TestPlanShowsDevicesDomainsAndTheGrantedSize(t *testing.T) {
	input := racks + gpuTask("t", 8, "", zoneAndRack)
	split(t, input, "plan", "-f", "-").expect(t, 0,
		`^TASK +CPU +DEVICES +SHARDS +DOMAINS +PLACEMENT$`, `^t +8 +nvidia.com/gpu=8 +2 +1,1 +a:5 b:3$`,
		`^Most domains of rack in one task: 1; no plan can do better\.$`, `^The bars show nvidia.com/gpu\.$`,
		`^east/r2: 4 of 4 free\n  c .*\neast/r10: 0 of 8 free\n  a +A+ +0 of 5 free, 59 of 64 CPU\n  b .*\nwest/r2: .*\n.*\n<none>/<none>: `)
	split(t, input, "plan", "-f", "-", "-o", "wide").expect(t, 0, `^t +1 +b +east/r10 +3 +3 +- +\[5000,8000\) `)
	split(t, input, "plan", "-f", "-", "-o", "html").expect(t, 0,
		`<h2>east/r10 <small>0 of 8 free`, `8 nvidia.com/gpu in 2 shards`, `shard 0: 5 nvidia.com/gpu,`)
	split(t, racks+gpuTask("t", 32, "minTotal: 8", ""), "plan", "-f", "-").expect(t, 0, `^t +20/32 +nvidia.com/gpu=20/32 +5 `)
	// Tasks of both kinds are drawn by CPU.
	split(t, input+task("u", 8, "", ""), "plan", "-f", "-").expect(t, 0, `^u +8 +- +1 +- +plain:8$`, `^  a +A+·+ +59 of 64 free, 0 of 5 gpu`)
}

func TestCapacityOfDevicesAndDomainsAgreesWithThePlanner(t *testing.T) {
	ask := []string{"capacity", "-f", "-", "--device", gpu, "--topology", "zone,rack"}
	var room report.Capacity
	split(t, racks, append(ask, "-o", "json")...).decode(t, &room)
	want := []preview.Fit{{Shards: 1, Devices: 6}, {Shards: 2, Devices: 11}, {Shards: 4, Devices: 18}, {Shards: 5, Devices: 20}}
	if diff := cmp.Diff(want, room.Largest); diff != "" || len(room.Nodes) != 5 || len(room.Domains) != 5 {
		t.Fatalf("%s%+v", diff, room)
	}
	largest := map[string]int64{}
	for _, fit := range room.Largest {
		largest[fmt.Sprintf("shards: {maxCount: %d},", fit.Shards)] = fit.Devices
	}
	for _, domain := range room.Domains {
		limit := "topology: {levels: [zone, rack], required: " + domain.Level + "},"
		largest[limit] = max(largest[limit], domain.Largest.Devices)
	}
	for limit, gpus := range largest {
		split(t, racks+gpuTask("t", gpus, "", limit), "plan", "-f", "-").expect(t, 0)
		split(t, racks+gpuTask("t", gpus+1, "", limit), "plan", "-f", "-").expect(t, exitMustWait)
	}
	split(t, racks, ask...).expect(t, 0, `^20 of 20 nvidia.com/gpu are free on 5 nodes\.$`, `^zone +east +3 +3 +12\nrack +east/r10 +2 +2 +8$`)
	split(t, racks, append(ask, "-o", "wide")...).expect(t, 0, `^a +east/r10 .* nvidia.com/gpu=5/5 `, `^rack +west/r2 +1 +1 +6$`)
	split(t, racks, "capacity", "-f", "-").expect(t, 0, `^8 of 8 CPU .*\n20 of 20 nvidia.com/gpu`, `64 of 64 free, 5 of 5 gpu`)
	split(t, racks, "capacity", "-f", "-", "--device", "nvidia.com/gpus", "--topology", "zones").expect(t, 0,
		`^warning: no node offers nvidia.com/gpus; the nodes' devices are \[nvidia.com/gpu\]`, "^warning: no node has the label zones")
	split(t, racks, "capacity", "-f", "-", "--device", "gpu").expect(t, exitError, `--device: "gpu" is not an extended resource`)
	split(t, racks, "capacity", "-f", "-", "--topology", "a b").expect(t, exitError, `--topology: "a b" is not a label's key`)
}

func TestLabelValuesAndResourceNamesStayText(t *testing.T) {
	input := gpuNode("a", `zone: "<img>\e[2J"`, 4) +
		object("v1", "Node", "b", `status: {allocatable: {cpu: 8, "x/<img>\e[2J": 1}}`) + gpuTask("t", 2, "", "topology: {levels: [zone]},")
	for _, command := range []string{"plan", "capacity", "capacity --topology zone"} {
		for _, format := range []string{"table", "wide", "html"} {
			r := split(t, input, strings.Fields(command+" -f - -o "+format)...)
			if r.expect(t, 0, `\\x1b\[2J`); strings.Contains(r.out, "\x1b") || format == "html" && strings.Contains(r.out, "<img") {
				t.Errorf("%s -o %s printed %q", command, format, r.out)
			}
		}
	}
}

func TestRunSetsTheFieldsOfDevicesAndTopology(t *testing.T) {
	const run = "run t --image i --cpu 24 --dry-run=client -o json "
	var got v1alpha1.SplittableTask
	r := split(t, "", strings.Fields(run+"--devices "+gpu+"=12 --min-total-devices 6 --device-step 2 --min-devices 3 --max-devices 4 "+
		"--equal-shards --topology zone,rack --require-topology zone")...)
	r.decode(t, &got)
	want := got.Spec
	want.Devices = &v1alpha1.Devices{
		Resource: gpu, Count: 12, MinTotal: new(int32(6)), Step: new(int32(2)), Min: new(int32(3)), Max: new(int32(4)),
	}
	want.Shards.Equal, want.Topology = true, &v1alpha1.Topology{Levels: []string{"zone", "rack"}, Required: "zone"}
	if diff := cmp.Diff(want, got.Spec); diff != "" {
		t.Error(diff)
	}
	split(t, r.out+racks, "plan", "-f", "-").expect(t, 0, `^t +16/24 +nvidia.com/gpu=8/12 +2 +1,2 `)
	split(t, "", strings.Fields(run+"--min-total-cpu 2.5 --require-topology rack")...).
		expect(t, 0, `"minTotalCPU": "2500m"`, `"levels": \[\s+"rack"\s+\],\s+"required": "rack"`)
	for flags, message := range map[string]string{
		"--devices 8":                             "must be RESOURCE=COUNT",
		"--devices a.b/c=1 --devices a.b/d=1":     "one resource only",
		"--devices cpu=8":                         "spec.devices.resource: .*must be an extended resource",
		"--max-devices 8":                         "--max-devices needs --devices",
		"--devices a.b/c=8 --max-cpu 4":           "spec.shards.maxCPU: .*use devices.max",
		"--topology zone --require-topology rack": "spec.topology.required: .*must be one of levels",
	} {
		split(t, "", strings.Fields(run+flags)...).expect(t, exitError, message)
	}
}

func TestDRADevicesFromFiles(t *testing.T) {
	const version = "resource.k8s.io/v1"
	class := func(expression string) string {
		return object(version, "DeviceClass", "gpu", "spec: {extendedResourceName: "+gpu+", selectors: [{cel: {expression: '"+expression+"'}}]}")
	}
	slice := func(pool string) string {
		return object(version, "ResourceSlice", "s", "spec: {driver: d, nodeName: a, pool: {"+pool+"}, devices: [{name: x0}, {name: x1}, {name: x2}]}")
	}
	cluster := node("a", 8) + class(`device.driver == "d"`) + slice("name: p, resourceSliceCount: 1") +
		object(version, "ResourceClaim", "c", "status: {allocation: {devices: {results: [{driver: d, pool: p, device: x0}]}}}") +
		object("resource.k8s.io/v1beta1", "ResourceSlice", "early", "spec: {}")
	split(t, cluster, "capacity", "-f", "-").expect(t, 0, `^2 of 3 nvidia.com/gpu are free on 1 node\.$`)
	split(t, cluster+gpuTask("t", 2, "", "")+gpuTask("u", 1, "", ""), "plan", "-f", "-").expect(t, exitMustWait, `^t .* a:2$`, "^u waits")
	quota := object("v1", "ResourceQuota", "q", "spec: {hard: {gpu.deviceclass.resource.k8s.io/devices: 1}}")
	split(t, cluster+quota+gpuTask("t", 2, "", ""), "plan", "-f", "-").expect(t, exitMustWait, "QuotaExceeded")
	split(t, node("a", 8)+class("device."), "capacity", "-f", "-").expect(t, exitError, `DeviceClass "gpu": spec.selectors\[0\].cel.expression`)
	split(t, node("a", 8)+slice("name: p"), "capacity", "-f", "-").expect(t, exitError, "spec.pool.resourceSliceCount: Required value")
}

func TestAHandWrittenStatusHoldsItsDevices(t *testing.T) {
	running := strings.Replace(gpuTask("old", 4, "", ""), "spec:",
		"status: {shards: [{index: 0, node: a, cpu: 4, devices: 4, start: 0, end: 4000, phase: Running}]}, spec:", 1)
	split(t, gpuNode("a", "", 5)+running, "capacity", "-f", "-").expect(t, 0, `^1 of 5 nvidia.com/gpu`)
}

func TestTheTorchrunExampleGivesEachGPUOneRank(t *testing.T) {
	const zone = corev1.LabelTopologyZone + ": "
	cluster := gpuNode("a", zone+"east", 5) + gpuNode("b", zone+"east", 3) + gpuNode("c", zone+"east", 2)
	var list taskList
	split(t, cluster, "plan", "-f", "-", "-f", "../../examples/torchrun.yaml", "-o", "json").decode(t, &list)
	task := list.Items[0]
	var got []string
	for _, one := range task.Status.Shards {
		worker := shard.NewBuilder(task, sizing.NewLimitRanges(nil), "").Pod(one).Spec.Containers[0]
		line := strings.Join(worker.Args[:4], " ") + " first=$(SHARD_FIRST_RANK) of=$(TASK_DEVICES)"
		for _, variable := range worker.Env {
			line = strings.ReplaceAll(line, "$("+variable.Name+")", variable.Value)
		}
		got = append(got, fmt.Sprint(line, " gpus=", new(worker.Resources.Limits[gpu])))
	}
	const leader = " --master-addr=torchrun-0.torchrun.default.svc"
	want := []string{
		"--nnodes=3 --node-rank=0 --nproc-per-node=5" + leader + " first=0 of=10 gpus=5",
		"--nnodes=3 --node-rank=1 --nproc-per-node=3" + leader + " first=5 of=10 gpus=3",
		"--nnodes=3 --node-rank=2 --nproc-per-node=2" + leader + " first=8 of=10 gpus=2",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
