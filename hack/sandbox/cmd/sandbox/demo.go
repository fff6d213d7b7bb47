package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/pkg/placement"
)

const demoTasks = "hack/sandbox/cmd/sandbox/demo.yaml"

// busyCores is what other pods request on each node. The tasks nearly fill the rest, because that is
// when planning them together gains most.
var busyCores = []int64{4, 10, 6, 8, 4, 7, 14, 26, 18, 14, 6, 9}

func demoCommand() *cobra.Command {
	return &cobra.Command{
		Use: "demo", Short: "Split three tasks that fit no node, and show where their shards are bound", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return demo(cmd.Context(), os.Stdout) },
	}
}

func demo(ctx context.Context, out io.Writer) error {
	nodes := unevenNodes(uint(len(busyCores)))
	// With these longer waits, the tasks form one batch even on a busy laptop.
	set := []string{"controller.batchQuiet=2s", "controller.batchMax=20s"}
	box, err := sandbox.Start(ctx, sandbox.Options{Nodes: nodes, Progress: os.Stderr, Set: set})
	if err != nil {
		return err
	}
	defer box.Stop()

	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "\n%s\n\nNODE\tCORES\tOTHER PODS\tFREE\n", disclaimer)
	var free []placement.Bin
	for i, node := range nodes {
		if err := occupy(ctx, box, node.Name, busyCores[i]); err != nil {
			return err
		}
		cores := node.Status.Allocatable.Cpu().Value()
		free = append(free, placement.Bin{Size: cores - busyCores[i]})
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\n", node.Name, cores, busyCores[i], free[i].Size)
	}
	fmt.Fprintf(table, "\n$ kubectl apply -f %s\n", demoTasks)
	if err := table.Flush(); err != nil {
		return err
	}
	tasks, err := runTasks(ctx, box, out)
	if err != nil {
		return err
	}
	return errors.Join(printBindings(ctx, box, table, tasks), printComparison(table, tasks, free), table.Flush())
}

func occupy(ctx context.Context, box *sandbox.Sandbox, node string, cores int64) error {
	requests := corev1.ResourceList{corev1.ResourceCPU: *resource.NewQuantity(cores, resource.DecimalSI)}
	_, err := box.Client.CoreV1().Pods(metav1.NamespaceDefault).Create(ctx, &corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Name: "other-on-" + node},
		Spec: corev1.PodSpec{NodeName: node, Containers: []corev1.Container{{
			Name: "other", Image: "busybox", Resources: corev1.ResourceRequirements{Requests: requests},
		}}},
	}, metav1.CreateOptions{})
	return err
}

func runTasks(ctx context.Context, box *sandbox.Sandbox, out io.Writer) ([]v1alpha1.SplittableTask, error) {
	applied, err := box.Kubectl(ctx, "apply", "-f", demoTasks)
	if err != nil {
		return nil, err
	}
	fmt.Fprint(out, applied)
	if _, err := box.Kubectl(ctx, "wait", "--for=condition=Running", "--timeout=2m", "-f", demoTasks); err != nil {
		return nil, err
	}
	var tasks v1alpha1.SplittableTaskList
	err = box.Objects.List(ctx, &tasks, client.InNamespace(metav1.NamespaceDefault))
	return tasks.Items, err
}

// printBindings takes each node from the pod, where the scheduler wrote it, rather than from the plan.
func printBindings(ctx context.Context, box *sandbox.Sandbox, table io.Writer, tasks []v1alpha1.SplittableTask) error {
	fmt.Fprint(table, "\nThe bindings, read back from the API server:\n\nTASK\tPOD\tNODE\tCORES\tWORK ITEMS\tPHASE\n")
	for _, task := range tasks {
		for _, shard := range task.Status.Shards {
			pod, err := box.Client.CoreV1().Pods(task.Namespace).Get(ctx, shard.Pod, metav1.GetOptions{})
			if err != nil {
				return err
			}
			if pod.Spec.NodeName != shard.Node {
				return fmt.Errorf("pod %s was planned on %s and is bound to %q", pod.Name, shard.Node, pod.Spec.NodeName)
			}
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t[%d, %d)\t%s\n", task.Name, pod.Name, pod.Spec.NodeName,
				pod.Spec.Containers[0].Resources.Requests.Cpu(), shard.Start, shard.End, pod.Status.Phase)
		}
	}
	return nil
}

func printComparison(table io.Writer, tasks []v1alpha1.SplittableTask, free []placement.Bin) error {
	problem := placement.Problem{Bins: free}
	for _, task := range tasks {
		problem.Items = append(problem.Items, placement.Item{Size: task.Spec.CPU.Value()})
	}
	greedy, err := placement.Place(problem, placement.Options{Strategy: placement.Greedy})
	if err != nil {
		return err
	}
	fmt.Fprint(table, "\nShards per task, beside placing one task at a time on the largest free nodes:\n\n")
	fmt.Fprint(table, "TASK\tCORES\tSPLITTABLE\tGREEDY\n")
	var worst, bound int32
	for i, task := range tasks {
		worst, bound = max(worst, task.Status.ShardCount), max(bound, task.Status.Plan.LowerBound)
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\n", task.Name, &task.Spec.CPU, task.Status.ShardCount, len(greedy.Pieces[i]))
	}
	fmt.Fprintf(table, "worst\t\t%d\t%d\n\n", worst, greedy.MaxPieces)
	fmt.Fprintf(table, "Lower bound: in any plan, some task has at least %d shards.\n", bound)
	return nil
}
