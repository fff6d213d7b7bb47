// Package workload makes the nodes, pods and tasks that benchmarks run on. All
// of it is seeded, so two runs get the same input.
package workload

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// Shape is the size of a node or a pod.
type Shape struct{ MilliCPU, MemoryMiB int64 }

// Trace is the nodes of a cluster and the pods that run in it.
type Trace struct {
	// Source says where it came from.
	Source      string
	nodes, pods []Shape
	// gpuNodes and gpuPods are those that have GPUs.
	gpuNodes, gpuPods []gpuShape
}

// Random returns the same numbers for the same seed.
func Random(seed uint64) *rand.Rand {
	return rand.New(rand.NewPCG(seed, 0))
}

// Generated is a cluster of mixed nodes, about half taken.
func Generated() Trace {
	trace, random := Trace{Source: "generated"}, Random(1)
	draw := func(cores ...int64) Shape {
		drawn := cores[random.IntN(len(cores))]
		return Shape{drawn * 1000, drawn * 4096}
	}
	for range 1500 {
		trace.nodes = append(trace.nodes, draw(16, 32, 64, 96, 96, 96, 96, 128))
	}
	for range 5000 {
		trace.pods = append(trace.pods, draw(1, 3, 4, 8, 12, 12, 16, 32))
	}
	trace.gpuNodes, trace.gpuPods = generatedGPUs()
	return trace
}

// Load reads Alibaba's cluster-trace-gpu-v2023 from a folder. Of its pods, it
// keeps those that are running.
func Load(dir string) (Trace, error) {
	nodes, gpuNodes, nodesErr := readShapes(filepath.Join(dir, "openb_node_list_all_node.csv"))
	pods, gpuPods, podsErr := readShapes(filepath.Join(dir, "openb_pod_list_default.csv"))
	trace := Trace{Source: "openb", nodes: nodes, pods: pods, gpuNodes: gpuNodes, gpuPods: gpuPods}
	return trace, errors.Join(nodesErr, podsErr)
}

// readShapes counts a part of a GPU as a whole one, as Kubernetes would.
func readShapes(path string) (shapes []Shape, withGPUs []gpuShape, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) < 2 {
		return nil, nil, fmt.Errorf("%s has no rows", path)
	}
	header := rows[0]
	cpu, memory := slices.Index(header, "cpu_milli"), slices.Index(header, "memory_mib")
	phase := slices.Index(header, "pod_phase")
	gpu := max(slices.Index(header, "gpu"), slices.Index(header, "num_gpu"))
	if cpu < 0 || memory < 0 {
		return nil, nil, fmt.Errorf("%s needs the columns cpu_milli and memory_mib", path)
	}
	for i, row := range rows[1:] {
		milliCPU, cpuErr := strconv.ParseUint(row[cpu], 10, 31)
		mebibytes, memoryErr := strconv.ParseUint(row[memory], 10, 31)
		gpus, gpuErr := uint64(0), error(nil)
		if gpu >= 0 {
			gpus, gpuErr = strconv.ParseUint(row[gpu], 10, 16)
		}
		if err := errors.Join(cpuErr, memoryErr, gpuErr); err != nil {
			return nil, nil, fmt.Errorf("%s, line %d: %w", path, i+2, err)
		}
		if phase >= 0 && row[phase] != "Running" {
			continue
		}
		shape := Shape{int64(milliCPU), int64(mebibytes)}
		if shapes = append(shapes, shape); gpus > 0 {
			withGPUs = append(withGPUs, gpuShape{shape, int64(gpus)})
		}
	}
	return shapes, withGPUs, nil
}

// Cluster samples or repeats the trace to a number of nodes, and puts each pod on
// a random node that it fits.
func (t Trace) Cluster(count int) Cluster {
	const tries = 100
	cluster, random := make(Cluster, count), Random(2)
	for i := range cluster {
		cluster[i] = Node{Name: NodeName(i), Size: t.nodes[i*len(t.nodes)/count]}
	}
	pods := count * len(t.pods) / len(t.nodes)
	for i := range pods {
		pod := t.pods[i*len(t.pods)/pods]
		for range tries {
			node := &cluster[random.IntN(count)]
			if free := node.Free(); pod.MilliCPU <= free.MilliCPU && pod.MemoryMiB <= free.MemoryMiB {
				node.Used = Shape{node.Used.MilliCPU + pod.MilliCPU, node.Used.MemoryMiB + pod.MemoryMiB}
				break
			}
		}
	}
	return cluster
}
