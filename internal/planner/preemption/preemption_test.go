package preemption

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/planner"
	"splittable.dev/splittable/internal/planner/plannertest"
	"splittable.dev/splittable/internal/taskstatus"
	"splittable.dev/splittable/pkg/capacity"
)

type (
	cluster = plannertest.Cluster
	task    = v1alpha1.SplittableTask
)

var (
	priority, onlyOn = plannertest.Priority, plannertest.OnlyOn
	urgent           = priority(10)
	on               = Options{Enabled: true, MinRunTime: time.Minute}
)

func always(*task) bool { return true }

func revised(t testing.TB, c *cluster, options Options) []planner.Decision {
	t.Helper()
	in := c.Input()
	decisions := c.Plan(in)
	if err := Revise(t.Context(), in, decisions, options, always); err != nil {
		t.Fatal(err)
	}
	return decisions
}

func never(one *task) { one.Spec.Template.Spec.PreemptionPolicy = new(corev1.PreemptNever) }

func underKueue(one *task) {
	taskstatus.SetCondition(one, v1alpha1.ConditionAdmitted, true, "Admitted", "", plannertest.Now)
}

func TestWhoIsStopped(t *testing.T) {
	for name, tc := range map[string]struct {
		build func(*cluster)
		want  string
	}{
		"the lowest, even if older": {func(c *cluster) {
			c.Run("low", 8, onlyOn("n0"))
			c.Run("middle", 8, priority(5))
			c.Submit("new", 8, urgent)
		}, "n0=8 -low"},
		"the youngest of equals": {func(c *cluster) {
			c.Run("z-old", 8, onlyOn("n0"))
			c.Run("a-young", 8)
			c.Submit("new", 8, urgent)
		}, "n1=8 -a-young"},
		"not a small one that a large one makes needless": {func(c *cluster) {
			c.Run("large", 8, priority(5), onlyOn("n0"))
			c.Run("equal", 6, urgent)
			c.Run("small", 2)
			c.Submit("new", 8, urgent)
		}, "n0=8 -large"},
		"not one on a node that it cannot use": {func(c *cluster) {
			c.Run("in-the-way", 8, priority(5), onlyOn("n0"))
			c.Run("elsewhere", 8)
			c.Submit("new", 4, urgent, onlyOn("n0"))
		}, "n0=4 -in-the-way"},
		"those of one node, for a task in one piece": {func(c *cluster) {
			c.Run("a", 4, onlyOn("n0"))
			c.Run("b", 4, onlyOn("n1"))
			c.Run("c", 4, onlyOn("n0"))
			c.Run("d", 4, onlyOn("n1"))
			c.Submit("new", 8, urgent, plannertest.InOnePiece)
		}, "n1=8 -d -b"},
		"the one that has its host port": {func(c *cluster) {
			c.Run("port", 1, onlyOn("n0"), plannertest.WithHostPort)
			c.Run("other", 1, onlyOn("n0"))
			c.Submit("new", 1, urgent, onlyOn("n0"), plannertest.WithHostPort)
		}, "n0=1 -port"},
		"the one that has its memory": {func(c *cluster) {
			memory := func(one *task) { one.Spec.Memory = new(resource.MustParse("60Gi")) }
			c.Run("memory", 1, onlyOn("n0"), memory)
			c.Run("other", 1, onlyOn("n0"))
			c.Submit("new", 1, urgent, onlyOn("n0"), memory)
		}, "n0=1 -memory"},
		"one that is being suspended, before any other": {func(c *cluster) {
			leaving := c.Run("leaving", 8, priority(100), onlyOn("n0"))
			leaving.Spec.Suspend, leaving.Status.Restarting = true, true
			c.Run("low", 8)
			c.Submit("new", 8, urgent)
		}, "n0=8 -leaving"},
		"nobody if it fits": {func(c *cluster) {
			c.Run("low", 8, onlyOn("n0"))
			c.Submit("new", 8, urgent)
		}, "n1=8"},
		"nobody if that is not enough": {func(c *cluster) {
			c.Run("low", 8)
			c.Run("equal", 8, urgent)
			c.Submit("new", 9, urgent)
		}, "InsufficientCapacity"},
		"nobody if the freed room is in the wrong pieces": {func(c *cluster) {
			c.Run("low", 16)
			c.Submit("new", 9, urgent, plannertest.InOnePiece)
		}, "InsufficientCapacity"},
		"nobody under preemptionPolicy Never": {func(c *cluster) {
			c.Run("low", 16)
			c.Submit("new", 8, urgent, never)
		}, "InsufficientCapacity"},
		"nobody for a task that its quota bars": {func(c *cluster) {
			c.Run("low", 16)
			c.SetQuota(16, 20)
			c.Submit("new", 8, urgent)
		}, "QuotaExceeded"},
		"nobody for a task with resourceClaims": {func(c *cluster) {
			c.Run("low", 16)
			c.Submit("new", 8, urgent, plannertest.WithResourceClaim)
		}, "InsufficientCapacity"},
		"no task under Kueue": {func(c *cluster) {
			c.Run("low", 16, underKueue)
			c.Submit("new", 8, urgent)
		}, "InsufficientCapacity"},
		"nobody for a task under Kueue": {func(c *cluster) {
			c.Run("low", 16)
			c.Submit("new", 8, urgent, underKueue)
		}, "InsufficientCapacity"},
		"nobody for room that a starving task ahead would keep": {func(c *cluster) {
			c.Run("low", 8)
			c.Run("equal", 8, urgent)
			c.Submit("starving", 16, urgent, plannertest.Starving)
			c.Submit("new", 8, urgent)
		}, "InsufficientCapacity; InsufficientCapacity"},
		"one victim for two tasks": {func(c *cluster) {
			c.Run("low", 8, onlyOn("n0"))
			c.Run("lower-but-older", 8, priority(5))
			c.Submit("first", 4, urgent)
			c.Submit("second", 4, urgent)
		}, "n0=4 -low; n0=4 -low"},
		"beside a plan of the same pass": {func(c *cluster) {
			c.Run("low", 8, onlyOn("n0"))
			c.Submit("ahead", 8, priority(20))
			c.Submit("new", 8, urgent)
		}, "n1=8; n0=8 -low"},
		"before a later task takes the free part of its room": {func(c *cluster) {
			c.Run("low", 8, onlyOn("n0"))
			c.Submit("behind", 8)
			c.Submit("new", 16, urgent)
		}, "postponed; n0=8 n1=8 -low"},
	} {
		t.Run(name, func(t *testing.T) {
			c := plannertest.New(t, 8, 8)
			tc.build(c)
			if got := plannertest.Outline(revised(t, c, on)); got != tc.want {
				t.Errorf("got %q, want %q", got, tc.want)
			}
			if got := plannertest.Outline(revised(t, c, Options{})); strings.Contains(got, "-") {
				t.Errorf("with preemption off, got %q", got)
			}
		})
	}
}

func TestDevicesTopologyAndFlexibleSize(t *testing.T) {
	gpus := plannertest.GPUs
	for name, tc := range map[string]struct {
		build func(*cluster)
		want  string
	}{
		"the task that has the devices": {func(c *cluster) {
			c.Run("gpu", 4, gpus(4), priority(5), onlyOn("n0"))
			c.Run("cpu", 4, onlyOn("n0"))
			c.Submit("new", 2, urgent, gpus(2), onlyOn("n0"))
		}, "n0=2 -gpu"},
		"the task that has the cores beside free devices": {func(c *cluster) {
			c.Run("cpu", 8, onlyOn("n0"))
			c.Submit("new", 2, urgent, gpus(2), onlyOn("n0"))
		}, "n0=2 -cpu"},
		"the tasks of one required rack": {func(c *cluster) {
			for _, node := range []string{"n0", "n2", "n1", "n3"} {
				c.Run("on-"+node, 8, onlyOn(node))
			}
			c.Submit("new", 16, urgent, plannertest.InOneRack)
		}, "n2=8 n3=8 -on-n3 -on-n2"},
		"one task, where the free room is in two racks": {func(c *cluster) {
			c.Run("middle", 8, priority(5), onlyOn("n3"))
			c.Run("low", 8, onlyOn("n1"))
			c.Submit("new", 16, urgent, plannertest.InOneRack)
		}, "n0=8 n1=8 -low"},
		"only for the minimum of a flexible task": {func(c *cluster) {
			for _, node := range []string{"n0", "n1", "n2", "n3"} {
				c.Run("on-"+node, 8, onlyOn(node))
			}
			c.Submit("new", 32, urgent, plannertest.AtLeast(6))
		}, "n3=8 -on-n3"},
	} {
		t.Run(name, func(t *testing.T) {
			c := plannertest.New(t, 8, 8, 8, 8)
			for i, node := range c.Nodes {
				node.Labels[plannertest.Rack], node.Status.Allocatable[plannertest.GPU] = fmt.Sprint(i/2), resource.MustParse("4")
			}
			tc.build(c)
			if got := plannertest.Outline(revised(t, c, on)); got != tc.want {
				t.Errorf("got %q, want %q", got, tc.want)
			}
		})
	}
}

func TestTheMinimumRunTime(t *testing.T) {
	c := plannertest.New(t, 8)
	c.Run("low", 8)
	c.Submit("new", 8, urgent)
	decision := revised(t, c, Options{Enabled: true, MinRunTime: 90 * time.Minute})[0]
	due := plannertest.Now.Add(30*time.Minute + time.Second)
	if decision.Wait == nil || !decision.ReconsiderAt.Equal(due) ||
		!strings.Contains(decision.Wait.Message, "minimum run time, the next at 2026-01-01T12:30:01Z") {
		t.Errorf("got %+v, to be reconsidered at %v", decision.Wait, decision.ReconsiderAt)
	}
}

func TestATentativePlanStopsNobody(t *testing.T) {
	c := plannertest.New(t, 8)
	c.Run("low", 8)
	c.Submit("new", 8, urgent)
	in := c.Input()
	decisions := c.Plan(in)
	if err := Revise(t.Context(), in, decisions, on, func(*task) bool { return false }); err != nil || decisions[0].Wait == nil {
		t.Errorf("got %q and %v", plannertest.Outline(decisions), err)
	}
}

func TestRoomThatIsPromisedIsNotGivenAgain(t *testing.T) {
	c := plannertest.New(t, 8)
	c.Run("low", 8)
	first := c.Submit("first", 6, urgent)
	revised(t, c, on)[0].Apply(first, plannertest.Now)

	c.Submit("too-large", 3, urgent)
	c.Submit("second", 2, urgent)
	decisions := revised(t, c, on)
	if got := plannertest.Outline(decisions); got != "InsufficientCapacity; n0=2 -low" {
		t.Fatalf("got %q", got)
	}
	if got := decisions[1].Victims; !slices.Equal(got, first.Status.Victims) || got[0].Preemptions != 1 {
		t.Errorf("the plans list %v and %v, which should stop the victim once", first.Status.Victims, got)
	}
}

// without returns the cluster as if the tasks had never existed.
func without(c *cluster, gone func(name string) bool) *cluster {
	rest := *c
	rest.Tasks = slices.DeleteFunc(slices.Clone(c.Tasks), func(one *task) bool { return gone(one.Name) })
	rest.Pods = slices.DeleteFunc(slices.Clone(c.Pods), func(pod *corev1.Pod) bool {
		return gone(pod.Annotations[v1alpha1.TaskNameAnnotation])
	})
	return &rest
}

func randomShape(random *rand.Rand) plannertest.Edit {
	shapes := []plannertest.Edit{
		func(*task) {}, func(*task) {}, plannertest.InOnePiece, plannertest.WithHostPort,
		func(one *task) {
			one.Spec.Memory = resource.NewQuantity(int64(1+random.IntN(64))<<30, resource.BinarySI)
		},
	}
	return shapes[random.IntN(len(shapes))]
}

// The judge is the planner on a cluster from which the victims were really removed.
func TestVictimsAreEnoughAndEachIsNeeded(t *testing.T) {
	preemptions := 0
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 1))
		c := plannertest.New(t, 8, 8, 4, 16)
		for i := range 12 {
			c.Run(fmt.Sprint("t", i), 1+random.IntN(8), priority(random.Int32N(4)), randomShape(random))
		}
		c.Submit("new", 1+random.IntN(20), priority(3), randomShape(random))
		fitsWithout := func(names ...string) bool {
			rest := without(c, func(name string) bool { return slices.Contains(names, name) })
			return rest.Plan(rest.Input())[0].Wait == nil
		}
		var lower, victims []string
		for _, one := range c.Tasks {
			if *one.Spec.Template.Spec.Priority < 3 {
				lower = append(lower, one.Name)
			}
		}
		decision := revised(t, c, on)[0]
		if possible := fitsWithout(lower...); possible != (decision.Wait == nil) {
			t.Fatalf("seed %d: it fits without the lower tasks: %v, but got %v", seed, possible, decision.Wait)
		}
		for _, victim := range decision.Victims {
			victims = append(victims, string(victim.UID))
		}
		if len(victims) == 0 {
			continue
		}
		if preemptions++; !fitsWithout(victims...) {
			t.Fatalf("seed %d: stopping %q is not enough", seed, victims)
		}
		for i, victim := range victims {
			if !slices.Contains(lower, victim) || fitsWithout(slices.Delete(slices.Clone(victims), i, i+1)...) {
				t.Fatalf("seed %d: of %q, %s is needless or not of lower priority", seed, victims, victim)
			}
		}
	}
	if preemptions < 100 {
		t.Errorf("only %d instances had victims", preemptions)
	}
}

func TestTasksThatNeverFitLeaveWorkForOtherNamespaces(t *testing.T) {
	c := plannertest.New(t, 8, 8)
	c.Run("low", 16)
	for i := range 2 * passVisits / constrainedTrialVisits {
		c.Submit(fmt.Sprint("hopeless", i), 9, urgent, plannertest.InOnePiece, plannertest.WithHostPort)
	}
	c.Submit("same-namespace", 8, urgent)
	c.Submit("other-namespace", 8, urgent, func(one *task) { one.Namespace = "other" })
	decisions := revised(t, c, on)
	if got := plannertest.Outline(decisions[len(decisions)-2:]); got != "InsufficientCapacity; n1=8 -low" {
		t.Errorf("got %q", got)
	}
}

// BenchmarkFullCluster has 5,000 nodes, each with one task.
func BenchmarkFullCluster(b *testing.B) {
	for name, submit := range map[string]func(*cluster){
		"OneTaskStops100": func(c *cluster) { c.Submit("new", 6400, urgent) },
		"1000TasksFitNowhere": func(c *cluster) {
			for i := range 1000 {
				namespace := func(one *task) { one.Namespace = fmt.Sprint("team", i) }
				c.Submit(fmt.Sprint("new", i), 65, urgent, plannertest.InOnePiece, namespace)
			}
		},
	} {
		b.Run(name, func(b *testing.B) {
			c := plannertest.New(b, slices.Repeat([]int{64}, 5000)...)
			for _, node := range c.Nodes {
				one := c.Submit(node.Name, 64)
				one.Status.Plan = &v1alpha1.Plan{}
				one.Status.Shards = []v1alpha1.Shard{{Node: node.Name, CPU: one.Spec.CPU, Phase: v1alpha1.ShardRunning}}
			}
			submit(c)
			in := c.Input()
			waits := c.Plan(in)
			for b.Loop() {
				decisions := slices.Clone(waits)
				if err := Revise(b.Context(), in, decisions, on, always); err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(len(decisions[0].Victims)), "victims")
			}
		})
	}
}

func TestATaskThatOnlyLackedThePlannersTimeStopsNobody(t *testing.T) {
	c := plannertest.New(t, 8, 64)
	c.Run("low", 8, onlyOn("n0"))
	for i := range 17 {
		level := fmt.Sprint("level", i)
		c.Nodes[1].Labels[level] = "a"
		c.Submit(level, 1, urgent, onlyOn("n1"), func(one *task) {
			one.Spec.Topology = &v1alpha1.Topology{Levels: []string{level}}
		})
	}
	if got := plannertest.Outline(revised(t, c, on)[16:]); got != "Queued" {
		t.Errorf("got %q", got)
	}
}

func TestDevicesAreFreedAndTakenUnderEachOfTheirNames(t *testing.T) {
	const byClass = "deviceclass.resource.kubernetes.io/gpu"
	c := plannertest.New(t, 64)
	c.Devices = map[string][]capacity.Device{"n0": {{Resources: []corev1.ResourceName{plannertest.GPU, byClass}}}}
	c.Run("low", 4, plannertest.GPUs(1))
	c.Submit("first", 4, urgent, plannertest.GPUs(1), func(one *task) { one.Spec.Devices.Resource = byClass })
	c.Submit("second", 4, urgent, plannertest.GPUs(1))
	if got := plannertest.Outline(revised(t, c, on)); got != "n0=4 -low; InsufficientCapacity" {
		t.Errorf("got %q", got)
	}
}

func TestTheRoomOfADeletedTaskIsWaitedFor(t *testing.T) {
	for name, tc := range map[string]struct {
		cores int
		grace time.Duration
		want  string
	}{
		"within its grace period": {8, 30 * time.Second, "InsufficientCapacity"},
		"not once it is overdue":  {8, -removalTime, "n1=8 -low"},
		"not for an hour":         {8, time.Hour, "n1=8 -low"},
		"not if it is too little": {4, 30 * time.Second, "n1=8 -low"},
	} {
		t.Run(name, func(t *testing.T) {
			c := plannertest.New(t, tc.cores, 8)
			c.Run("deleted", tc.cores, urgent, onlyOn("n0"))
			c.Run("low", 8)
			c.Tasks, c.Pods[0].DeletionTimestamp = c.Tasks[1:], new(metav1.NewTime(plannertest.Now.Add(tc.grace)))
			c.Submit("new", 8, urgent)
			decisions := revised(t, c, on)
			if got := plannertest.Outline(decisions); got != tc.want {
				t.Fatalf("got %q, want %q", got, tc.want)
			}
			if d := decisions[0]; d.Wait != nil && !d.ReconsiderAt.Equal(plannertest.Now.Add(tc.grace+removalTime)) {
				t.Errorf("it is to be reconsidered at %v", d.ReconsiderAt)
			}
		})
	}
}
