package report

import (
	"regexp"
	"testing"
	"time"

	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
)

func TestStatusShowsDevicesDomainsAndTheGrantedSize(t *testing.T) {
	task := &v1alpha1.SplittableTask{}
	err := yaml.UnmarshalStrict([]byte(`
metadata: {namespace: ml, name: train}
spec:
  cpu: 32
  memory: 64Gi
  devices: {resource: nvidia.com/gpu, count: 16, minTotal: 4}
  topology: {levels: [zone, rack], required: zone}
status:
  phase: Running
  plan:
    topology: [{level: zone, domains: 1, maxDomains: 1, lowerBound: 1}, {level: rack, domains: 2, maxDomains: 4, lowerBound: 3}]
  shards:
  - {index: 0, node: a, cpu: 10, memory: 20Gi, devices: 5, topology: east/r1, phase: Running}
  - {index: 1, node: b, cpu: 6, memory: 12Gi, devices: 3, topology: "east/\e[2J", phase: Running}
`), task)
	if err != nil {
		t.Fatal(err)
	}
	printed := Task(task, nil, time.Now()) + Tasks([]*v1alpha1.SplittableTask{task}, false, time.Now())
	for _, pattern := range []string{
		`^Size: +16 nvidia.com/gpu, 32 CPU, 64Gi of memory, 32000 work items$`,
		`^At least: +4 nvidia.com/gpu$`,
		`^Granted: +8 nvidia.com/gpu, 16 CPU, 32Gi of memory$`,
		`^Topology: +zone \(required\): 1 domain; `,
		`^Topology: +rack: 2 domains; most in one task: 4, lower bound: 3$`,
		`^SHARD +NODE +DOMAIN +DEVICES +CPU `,
		`^1 +b +east/\\x1b\[2J +3 +6 +12Gi `,
		`^train +16/32 +nvidia.com/gpu=8/16 +Running +2 +1,2 +2 `,
	} {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(printed) {
			t.Errorf("nothing matches %q in:\n%s", pattern, printed)
		}
	}
}
