package chaos

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/kubernetes/scheme"

	"splittable.dev/splittable/api/v1alpha1"
)

// A moment is a kind of write that a fault can be aimed at.
type moment string

const (
	planning   moment = "planning"
	creating   moment = "pod creation"
	recording  moment = "a status update"
	ungating   moment = "ungating"
	binding    moment = "binding"
	releasing  moment = "finalizer removal"
	preempting moment = "a plan with victims"
	asking     moment = "placeholder creation"
	queueing   moment = "a write to a Workload"
)

// A source is one container of one replica.
type source struct {
	replica   int
	scheduler bool
}

// proxy stands between the replicas and the API server.
type proxy struct {
	mutex    sync.Mutex
	traps    []*trap
	stalls   map[watchID]*stall
	expired  map[watchID]chan struct{}
	throttle *throttle
}

func newProxy() *proxy {
	return &proxy{stalls: map[watchID]*stall{}, expired: map[watchID]chan struct{}{}}
}

func (p *proxy) intercept(replica int, container string, apiServer http.Handler) http.Handler {
	from := source{replica, container == "scheduler"}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Query().Get("watch") == "true":
			p.serveWatch(watchID{from, path.Base(r.URL.Path)}, apiServer, w, r)
		case p.throttled(w, r):
		case from.scheduler || r.Method == http.MethodGet:
			apiServer.ServeHTTP(w, r)
		default:
			p.serveWrite(replica, apiServer, w, r)
		}
	})
}

func (p *proxy) serveWrite(replica int, apiServer http.Handler, w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	c := &call{replica: replica, apiServer: apiServer, request: r, answer: make(chan http.HandlerFunc, 1)}
	c.moment, c.node = classify(r, body)
	if !p.spring(c) {
		apiServer.ServeHTTP(w, r)
		return
	}
	(<-c.answer)(w, r)
}

// classify also returns a node that a plan or a binding names.
func classify(r *http.Request, body []byte) (at moment, node string) {
	switch last := path.Base(r.URL.Path); {
	case r.URL.Query().Has("dryRun"):
	case last == "status" && strings.Contains(r.URL.Path, "/splittabletasks/"):
		var task v1alpha1.SplittableTask
		_ = json.Unmarshal(body, &task) // What is not a task has no plan.
		if len(task.Status.Victims) > 0 {
			return preempting, ""
		}
		for _, shard := range task.Status.Shards {
			if shard.Phase == v1alpha1.ShardPending && shard.PodUID == "" {
				return planning, shard.Node
			}
		}
		return recording, ""
	case strings.Contains(r.URL.Path, "/workloads"):
		return queueing, ""
	case last == "pods" && bytes.Contains(body, []byte(v1alpha1.PlaceholderLabel)):
		return asking, ""
	case last == "pods":
		return creating, ""
	case last == "binding":
		var target corev1.Binding
		if _, _, err := scheme.Codecs.UniversalDeserializer().Decode(body, nil, &target); err == nil {
			return binding, target.Target.Name
		}
	case r.Method == http.MethodPatch && bytes.Contains(body, []byte(v1alpha1.SchedulingGate)):
		return ungating, ""
	case r.Method == http.MethodPatch && bytes.Contains(body, []byte(v1alpha1.TrackingFinalizer)):
		return releasing, ""
	}
	return "", ""
}

// A call is a write that was caught on its way. Its sender waits for an answer.
type call struct {
	replica int
	moment  moment
	node    string

	apiServer http.Handler
	request   *http.Request
	answer    chan http.HandlerFunc
	reply     *httptest.ResponseRecorder
}

// deliver hands the write to the API server, whatever has become of its sender,
// and reports whether it was accepted.
func (c *call) deliver(ctx context.Context) bool {
	c.reply = httptest.NewRecorder()
	c.apiServer.ServeHTTP(c.reply, c.request.WithContext(ctx))
	return c.reply.Code < http.StatusMultipleChoices
}

// pass lets the call take its course, delivering it unless that has been done.
func (c *call) pass(ctx context.Context) {
	if c.reply == nil {
		c.deliver(ctx)
	}
	c.answer <- func(w http.ResponseWriter, _ *http.Request) {
		maps.Copy(w.Header(), c.reply.Header())
		w.WriteHeader(c.reply.Code)
		_, _ = c.reply.Body.WriteTo(w)
	}
}

func (c *call) hangUp() {
	c.answer <- func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
}

func (c *call) timeOut() {
	c.answer <- func(w http.ResponseWriter, _ *http.Request) { refuse(w, apierrors.NewTimeoutError("injected", 0)) }
}

func refuse(w http.ResponseWriter, err *apierrors.StatusError) {
	status := err.Status()
	status.APIVersion, status.Kind = "v1", "Status"
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(int(status.Code))
	_ = json.NewEncoder(w).Encode(status)
}

type trap struct {
	at     moment
	caught chan *call
}

var errNoEffect = errors.New("the fault had no effect")

// catch waits for the next write of a kind. The caller must answer it.
func (p *proxy) catch(ctx context.Context, at moment, patience time.Duration) (*call, error) {
	t := &trap{at: at, caught: make(chan *call, 1)}
	p.locked(func() { p.traps = append(p.traps, t) })
	select {
	case c := <-t.caught:
		return c, nil
	case <-ctx.Done():
	case <-time.After(patience):
	}
	p.locked(func() { p.traps = slices.DeleteFunc(p.traps, func(other *trap) bool { return other == t }) })
	select {
	case c := <-t.caught:
		return c, nil
	default:
		return nil, errNoEffect
	}
}

func (p *proxy) spring(c *call) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	i := slices.IndexFunc(p.traps, func(t *trap) bool { return t.at == c.moment })
	if i >= 0 {
		p.traps[i].caught <- c
		p.traps = slices.Delete(p.traps, i, i+1)
	}
	return i >= 0
}

func (p *proxy) locked(change func()) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	change()
}

type throttle struct {
	// Clients retry by themselves when told how long to wait, and else see an error.
	retryAfter bool
	refused    int
}

// throttled spares leases, so that the leader lives to deal with the refusals.
func (p *proxy) throttled(w http.ResponseWriter, r *http.Request) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.throttle == nil || strings.Contains(r.URL.Path, "/leases") {
		return false
	}
	p.throttle.refused++
	if p.throttle.retryAfter {
		w.Header().Set("Retry-After", "1")
	}
	refuse(w, apierrors.NewTooManyRequests("injected", 0))
	return true
}
