package picture

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/pkg/capacity"
)

func room(name string, cores, others int64) capacity.NodeRoom {
	left := capacity.Resources{MilliCPU: (cores - others) * 1000, Pods: 10}
	return capacity.NodeRoom{
		Node:        &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: name}},
		Allocatable: capacity.Resources{MilliCPU: cores * 1000}, Free: left, FreeOfTasks: left,
	}
}

// task has a shard of so many cores on each of the nodes.
func task(name string, cores int64, nodes ...string) *v1alpha1.SplittableTask {
	t := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Name: name}}
	for _, node := range nodes {
		share := *resource.NewQuantity(cores, resource.DecimalSI)
		t.Spec.CPU.Add(share)
		t.Status.Shards = append(t.Status.Shards, v1alpha1.Shard{Node: node, CPU: share, Phase: v1alpha1.ShardRunning})
	}
	return t
}

func TestBars(t *testing.T) {
	withSidecar, finished := task("render", 3, "n2", "n10"), task("done", 4, "n2")
	withSidecar.Status.Plan = &v1alpha1.Plan{PerShard: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("1")}}
	finished.Status.Shards[0].Phase = v1alpha1.ShardSucceeded
	rooms := []capacity.NodeRoom{room("n10", 8, 0), room("n2", 8, 1), room("big", 16, 2), room("off", 2, 0)}
	rooms[3].Node.Spec.Unschedulable = true
	p := New(preview.View{}, rooms, []*v1alpha1.SplittableTask{withSidecar}, []*v1alpha1.SplittableTask{finished, task("older", 10, "big"), withSidecar})
	const want = `big  ░░BBBBBBBBBB····  4 of 16 free
n2   ░AAAA···          3 of 8 free
n10  AAAA····          4 of 8 free
off  ··                2 of 2 free, cordoned

░ other pods   · free   A render   B older
`
	if diff := cmp.Diff(want, p.Bars(Style{Width: 43}, -1)); diff != "" {
		t.Error(diff)
	}
	colored := p.Bars(Style{Width: 43, Color: true}, -1)
	if colored == want || regexp.MustCompile("\x1b\\[[0-9;]*m").ReplaceAllString(colored, "") != want {
		t.Errorf("colour changed more or less than the colour: %q", colored)
	}
	if few := p.Bars(Style{}, 2); strings.Contains(few, "big") || !strings.Contains(few, "and 2 more nodes") {
		t.Errorf("the featured task's nodes should come first:\n%s", few)
	}
}

func TestLongNamesLoseTheirDomainUnlessTheyNeedIt(t *testing.T) {
	const domain = ".eu-west-1.compute.internal"
	p := New(preview.View{}, []capacity.NodeRoom{room("ip-10-0-0-1"+domain, 3, 0), room("worker.a"+domain, 2, 0), room("worker.b"+domain, 1, 0)}, nil, nil)
	if got := fmt.Sprint(p.Nodes[0].Label, " ", p.Nodes[1].Label); got != "ip-10-0-0-1 worker.a"+domain {
		t.Errorf("got %s", got)
	}
}

func TestApportionFillsTheBarAndHidesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		amounts := []int64{1 + random.Int64N(100_000), random.Int64N(3), random.Int64N(1000), random.Int64N(100_000)}
		width, used := len(amounts)+random.IntN(80), 0
		cells := apportion(amounts, width)
		for i, count := range cells {
			if used += count; (count > 0) != (amounts[i] > 0) {
				t.Fatalf("%v in %d cells: %v", amounts, width, cells)
			}
		}
		if used != width {
			t.Fatalf("%v in %d cells: %v", amounts, width, cells)
		}
	}
}
