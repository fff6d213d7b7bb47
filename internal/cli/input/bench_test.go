package input

import (
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
)

// dumpedPod is an item of about the size that kubectl prints for a Deployment's pod.
func dumpedPod() string {
	var variables strings.Builder
	for i := range 60 {
		fmt.Fprintf(&variables, "    - name: SETTING_NUMBER_%d\n      value: a-value-of-ordinary-length\n", i)
	}
	return `apiVersion: v1
kind: Pod
metadata:
  name: NAME
  namespace: shop
  resourceVersion: "12345"
  labels: {app: web, pod-template-hash: 5d59d67564}
spec:
  nodeName: n1
  containers:
  - name: app
    image: registry.example.com/shop/web:1.2.3
    resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 256Mi}}
    env:
` + variables.String() + "status: {phase: Running}\n"
}

// BenchmarkDump reads a List of 150,000 pods.
func BenchmarkDump(b *testing.B) {
	const pods = 150_000
	yamlItem := "- " + strings.ReplaceAll(strings.TrimSpace(dumpedPod()), "\n", "\n  ") + "\n"
	for format, parts := range map[string][3]string{
		"yaml": {"items:\n", yamlItem, "kind: List\n"},
		"json": {`{"items":[`, indented(asJSON(dumpedPod())) + ",\n", `null],"kind":"List"}`},
	} {
		b.Run(format, func(b *testing.B) {
			b.SetBytes(int64(pods * len(parts[1])))
			for b.Loop() {
				dump, w := io.Pipe()
				go func() {
					// The reader's error is the one that counts.
					_, _ = io.WriteString(w, parts[0])
					for i := range pods {
						_, _ = io.WriteString(w, strings.Replace(parts[1], "NAME", fmt.Sprint("web-", i), 1))
					}
					_, _ = io.WriteString(w, parts[2])
					_ = w.Close()
				}()
				if cluster, _, err := read(b, dump); err != nil || len(cluster.Pods) != pods {
					b.Fatal(err)
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys>>20), "peak-MiB")
		})
	}
}
