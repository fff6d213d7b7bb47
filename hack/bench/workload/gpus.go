package workload

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
)

// What tasks and their baselines ask for with each GPU.
const (
	CoresPerGPU = 8
	MiBPerGPU   = 32 << 10
)

// gpuShape is the size of a node or a pod that has GPUs.
type gpuShape struct {
	Shape
	gpus int64
}

func (s gpuShape) fitsIn(free gpuShape) bool {
	return s.gpus <= free.gpus && s.MilliCPU <= free.MilliCPU && s.MemoryMiB <= free.MemoryMiB
}

// generatedGPUs returns nodes of 2, 4 and 8 GPUs, and pods of which most have one.
func generatedGPUs() (nodes, pods []gpuShape) {
	withGPUs := func(gpus, coresEach int64) gpuShape {
		return gpuShape{Shape{gpus * coresEach * 1000, gpus * coresEach * 4096}, gpus}
	}
	for _, gpus := range slices.Repeat([]int64{2, 2, 4, 8, 8, 8}, 200) {
		nodes = append(nodes, withGPUs(gpus, 12))
	}
	pods = slices.Repeat([]gpuShape{withGPUs(1, 4), withGPUs(1, 12), withGPUs(1, 16)}, 10)
	return nodes, append(pods, withGPUs(2, 12), withGPUs(8, 11))
}

// GPUCluster has each node's usable GPUs: those that are free, with the cores and memory that a task wants beside them.
type GPUCluster []int64

// GPUNodes counts the trace's nodes that have GPUs.
func (t Trace) GPUNodes() int { return len(t.gpuNodes) }

// GPUCluster samples the trace's GPU nodes, and adds GPU pods, drawn at random, until they have
// half of the GPUs. Each goes on a random node that it fits or, if packed, on one with the fewest free GPUs.
func (t Trace) GPUCluster(count int, packed bool, seed uint64) GPUCluster {
	free, random := make([]gpuShape, count), Random(seed)
	var all, taken int64
	for i := range free {
		free[i] = t.gpuNodes[i*len(t.gpuNodes)/count]
		all += free[i].gpus
	}
	// The limit on tries is for pods that fit nowhere.
	for tries := 10 * all; 2*taken < all && tries > 0; tries-- {
		pod, best := t.gpuPods[random.IntN(len(t.gpuPods))], -1
		for _, i := range random.Perm(count) {
			if pod.fitsIn(free[i]) && (best < 0 || packed && free[i].gpus < free[best].gpus) {
				best = i
			}
		}
		if best >= 0 {
			node := &free[best]
			node.MilliCPU, node.MemoryMiB = node.MilliCPU-pod.MilliCPU, node.MemoryMiB-pod.MemoryMiB
			node.gpus, taken = node.gpus-pod.gpus, taken+pod.gpus
		}
	}
	cluster := make(GPUCluster, count)
	for i, node := range free {
		cluster[i] = min(node.gpus, node.MilliCPU/1000/CoresPerGPU, node.MemoryMiB/MiBPerGPU)
	}
	return cluster
}

// Nodes returns nodes that have just the usable GPUs, under the given name, with their cores and memory.
func (c GPUCluster) Nodes(gpu corev1.ResourceName) []*corev1.Node {
	sizes := make(Cluster, len(c))
	for i, gpus := range c {
		sizes[i] = Node{Name: NodeName(i), Size: Shape{gpus * CoresPerGPU * 1000, gpus * MiBPerGPU}}
	}
	nodes := sizes.Nodes()
	for i, node := range nodes {
		node.Status.Allocatable[gpu] = *resource.NewQuantity(c[i], resource.DecimalSI)
	}
	return nodes
}

// HasGPUs reports whether the trace has the nodes and the pods for [Trace.GPUCluster].
func (t Trace) HasGPUs() bool { return len(t.gpuNodes) > 0 && len(t.gpuPods) > 0 }
