package autoscaler

import (
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/test/harness"
)

const gpu = "example.com/gpu"

// instanceTypes has machines of 4, 16 and 64 cores, and one with 4 GPUs, in two zones.
// Karpenter takes 100m of each for the kubelet.
func instanceTypes() []byte {
	var all []string
	for _, machine := range []struct{ cores, gpus int }{{4, 0}, {16, 0}, {64, 0}, {32, 4}} {
		var offerings []string
		for _, zone := range []string{"a", "b"} {
			offerings = append(offerings, fmt.Sprintf(`{"Price": %d, "Requirements": [
				{"key": "karpenter.sh/capacity-type", "operator": "In", "values": ["on-demand"]},
				{"key": %q, "operator": "In", "values": [%q]}]}`, machine.cores+100*machine.gpus, corev1.LabelTopologyZone, zone))
		}
		all = append(all, fmt.Sprintf(`{"name": "c-%d", "architecture": "amd64", "operatingSystems": ["linux"],
			"resources": {"cpu": "%[1]d", "memory": "%dGi", %q: "%d"}, "offerings": [%s]}`,
			machine.cores, 4*machine.cores, gpu, machine.gpus, strings.Join(offerings, ",")))
	}
	return []byte("[" + strings.Join(all, ",") + "]")
}

// pool is the NodePool of one test. Its nodes take bootTime to join, and it adds at most maxCores.
type pool struct {
	bootTime time.Duration
	maxCores int
}

// create uses Karpenter's default policy, which consolidates as soon as it can. If the pool
// allowed spot machines, Karpenter would ask for one as a replacement, and the kwok provider would panic.
func (p pool) create(e *harness.Env) {
	class := object(e, fmt.Sprintf(`
apiVersion: karpenter.kwok.sh/v1alpha1
kind: KWOKNodeClass
metadata: {name: %s}
spec: {nodeRegistrationDelay: %s}`, e.Namespace, p.bootTime))
	nodePool := object(e, fmt.Sprintf(`
apiVersion: karpenter.sh/v1
kind: NodePool
metadata: {name: %[1]s}
spec:
  limits: {cpu: %[3]d}
  disruption: {consolidationPolicy: WhenEmptyOrUnderutilized, consolidateAfter: 0s, budgets: [{nodes: 100%%}]}
  template:
    metadata: {labels: {%[2]s: %[1]s}}
    spec:
      nodeClassRef: {group: karpenter.kwok.sh, kind: KWOKNodeClass, name: %[1]s}
      taints: [{key: %[2]s, value: %[1]s, effect: NoSchedule}]
      requirements: [{key: karpenter.sh/capacity-type, operator: In, values: [on-demand]}]`, e.Namespace, harness.PoolKey, p.maxCores))
	e.Create(class, nodePool)
	e.Kubectl("wait", "--for=condition=Ready", "--timeout=2m", "nodepool/"+e.Namespace)
}

func object(e *harness.Env, text string) *unstructured.Unstructured {
	parsed := &unstructured.Unstructured{}
	e.Must(yaml.Unmarshal([]byte(text), parsed))
	return parsed
}
