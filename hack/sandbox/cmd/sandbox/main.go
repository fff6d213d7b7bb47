// Command sandbox is `make sandbox` and `make demo`.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"splittable.dev/splittable/hack/sandbox"
)

const disclaimer = "The control plane, Helm and Splittable are real. The nodes are simulated, so no container runs."

const realSummary = `4 real nodes.
They can pull nothing, and have these images: busybox:1.37, python:3.13-slim and debian:bookworm-slim.`

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	go onOrphaned(ctx, stop)
	root := &cobra.Command{Use: "sandbox", SilenceUsage: true}
	root.AddCommand(upCommand(), demoCommand())
	if root.ExecuteContext(ctx) != nil {
		os.Exit(1)
	}
}

// onOrphaned calls stop once the parent process is gone. When make is killed, its children get no signal.
func onOrphaned(ctx context.Context, stop func()) {
	parent := os.Getppid()
	wait.UntilWithContext(ctx, func(context.Context) {
		if os.Getppid() != parent {
			stop()
		}
	}, time.Second)
}

func upCommand() *cobra.Command {
	var nodes uint
	options := sandbox.Options{Progress: os.Stderr}
	cmd := &cobra.Command{
		Use: "up", Short: "Run a cluster with the chart installed, until interrupted", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			summary := realSummary
			if !options.RealNodes {
				options.Nodes, summary = unevenNodes(nodes), fmt.Sprintf("%d nodes.\n%s", nodes, disclaimer)
			}
			box, err := sandbox.Start(cmd.Context(), options)
			if err != nil {
				return err
			}
			defer box.Stop()
			fmt.Printf(`
The sandbox is ready, with %s

  export KUBECONFIG=%q
  alias kubectl=%q
  kubectl get nodes

Logs are in %s. Press Ctrl-C to stop.
`, summary, box.Kubeconfig, box.Tool("kubectl"), box.LogDir)
			<-cmd.Context().Done()
			return nil
		},
	}
	cmd.Flags().UintVar(&nodes, "nodes", 12, "how many nodes to simulate")
	cmd.Flags().BoolVar(&options.RealNodes, "real", false, "run real kubelets and containers, as root on Linux")
	cmd.MarkFlagsMutuallyExclusive("nodes", "real")
	cmd.Flags().StringVar(&options.Dir, "dir", ".sandbox", "where to write the kubeconfig and logs")
	cmd.Flags().StringVar(&options.Chart, "chart", "", "a chart archive to install instead of the checkout's chart")
	cmd.Flags().StringArrayVar(&options.Set, "set", nil, "a chart value, as for helm")
	return cmd
}

// unevenNodes repeats a pattern of 64, 64, 48, 32, 16 and 16 cores, with 4Gi to a core.
func unevenNodes(count uint) []*corev1.Node {
	pattern := []int{64, 64, 48, 32, 16, 16}
	nodes := make([]*corev1.Node, count)
	for i := range nodes {
		cores := pattern[i%len(pattern)]
		nodes[i] = sandbox.Node(fmt.Sprintf("node-%02d", i), fmt.Sprint(cores), fmt.Sprintf("%dGi", 4*cores))
	}
	return nodes
}
