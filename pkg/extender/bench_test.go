package extender

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// largeCluster has 5,000 nodes, of which 2,000 have a reservation that leaves 4 cores.
func largeCluster(b *testing.B, config Config) (*fixture, []string) {
	f, names := newFixture(b, config), make([]string, 5000)
	for i := range names {
		names[i] = fmt.Sprintf("ip-10-0-%d-%d.eu-west-1.compute.internal", i/250, i%250)
		f.ledger.SetNode(newNode(names[i], 64))
		if i%5 < 2 {
			uid := types.UID(fmt.Sprint("shard-", i))
			f.ledger.SetReservations(uid, []capacity.Reservation{{PodUID: uid, Node: names[i], Requests: capacity.Resources{MilliCPU: 60000}}})
		}
	}
	return f, names
}

func decodeAndEcho(w http.ResponseWriter, r *http.Request) {
	var args extenderv1.ExtenderArgs
	if err := json.NewDecoder(r.Body).Decode(&args); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	_ = json.NewEncoder(w).Encode(extenderv1.ExtenderFilterResult{NodeNames: args.NodeNames})
}

// A stopwatch times calls to one server over loopback, up to the reply's last byte.
type stopwatch struct {
	server *httptest.Server
	took   []time.Duration
}

func newStopwatch(b *testing.B, handler http.Handler) *stopwatch {
	server := httptest.NewServer(handler)
	b.Cleanup(server.Close)
	return &stopwatch{server: server}
}

func (s *stopwatch) call(b *testing.B, body []byte) {
	start := time.Now()
	response, err := s.server.Client().Post(s.server.URL+"/filter", "application/json", bytes.NewReader(body)) //nolint:noctx // The benchmark has its own timeout.
	if err != nil {
		b.Fatal(err)
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil || response.StatusCode != http.StatusOK {
		b.Fatal(response.Status, err)
	}
	s.took = append(s.took, time.Since(start))
}

func (s *stopwatch) milliseconds(percentile int) float64 {
	slices.Sort(s.took)
	return s.took[len(s.took)*percentile/100].Seconds() * 1000
}

// BenchmarkFilter takes turns with a server that only decodes and echoes the
// names. The target is a p99 of at most 1.5 times that server's.
func BenchmarkFilter(b *testing.B) {
	for _, mode := range []string{"bundled", "cluster"} {
		for _, tc := range []struct {
			name  string
			cores int64
		}{{"refused=0", 1}, {"refused=2000", 8}} {
			b.Run(mode+"/"+tc.name, func(b *testing.B) {
				f, names := largeCluster(b, Config{ServeBind: mode == "bundled"})
				body := encode(b, byName(newPod("p", tc.cores), names...))
				ours, echo := newStopwatch(b, f), newStopwatch(b, http.HandlerFunc(decodeAndEcho))
				for b.Loop() {
					ours.call(b, body)
					echo.call(b, body)
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(ours.milliseconds(50), "p50-ms")
				b.ReportMetric(ours.milliseconds(99), "p99-ms")
				b.ReportMetric(echo.milliseconds(99), "echo-p99-ms")
				b.ReportMetric(ours.milliseconds(50)/echo.milliseconds(50), "p50-ratio")
				b.ReportMetric(ours.milliseconds(99)/echo.milliseconds(99), "p99-ratio")
			})
		}
	}
}

// BenchmarkFilterNodeObjects shows the cost of leaving nodeCacheCapable off.
// Each node lists the 50 images that a kubelet reports at most.
func BenchmarkFilterNodeObjects(b *testing.B) {
	f, names := largeCluster(b, Config{ServeBind: true})
	images := make([]corev1.ContainerImage, 50)
	for i := range images {
		images[i].Names = []string{fmt.Sprintf("example.com/team/service@sha256:%064d", i), fmt.Sprint("example.com/team/service:v", i)}
	}
	args := byObject(newPod("p", 8), names...)
	for i := range args.Nodes.Items {
		args.Nodes.Items[i].Status.Images = images
	}
	body, watch := encode(b, args), newStopwatch(b, f)
	for b.Loop() {
		watch.call(b, body)
	}
	b.ReportMetric(float64(len(body))/(1<<20), "body-MiB")
}
