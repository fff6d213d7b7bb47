// Package extender serves kube-scheduler's extender protocol. It lets a shard
// onto its planned node only, and keeps other pods off reserved capacity.
package extender

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"

	"splittable.dev/splittable/pkg/capacity"
)

// Config is what an [Extender] needs. Ledger and Pods are required.
type Config struct {
	// Ledger is kept up to date by the caller.
	Ledger *capacity.Ledger
	// Pods is used to get, list, patch and bind pods, and to patch their status.
	Pods corev1client.PodsGetter
	// Synced reports whether the ledger has caught up with the cluster. Until it
	// has, every verb answers with an error. Nil means that it has.
	Synced func() bool
	// ServeBind turns on the bind verb, and must match the scheduler's
	// configuration. Without it, filter keeps tentative claims instead.
	ServeBind bool
	// Observe, if set, is told how long each call of a verb took.
	Observe func(verb string, took time.Duration)
}

// Extender is an [http.Handler] for /filter, /prioritize, /preempt and /bind.
type Extender struct {
	config  Config
	verbs   map[string]verb
	refused refusedPods
	binding podLocks
}

// A verb turns a request's body into the reply's. It fails only if the request
// is malformed.
type verb struct {
	serve   func(ctx context.Context, body []byte) ([]byte, error)
	maxBody int64
	// carriesError says that the reply has an Error field. The scheduler shows
	// that to the user, whereas it discards the body of any status but 200.
	carriesError bool
}

const (
	maxListBody = 128 << 20 // 5,000 Node objects of 26 KiB each
	maxBindBody = 16 << 10

	notSynced = "the Splittable extender has not yet caught up with the cluster"
)

// New returns an Extender. The caller also calls [Extender.Run].
func New(config Config) *Extender {
	if config.Synced == nil {
		config.Synced = func() bool { return true }
	}
	if config.Observe == nil {
		config.Observe = func(string, time.Duration) {}
	}
	e := &Extender{config: config}
	e.verbs = map[string]verb{
		"filter":     {serve: e.filter, maxBody: maxListBody, carriesError: true},
		"prioritize": {serve: e.prioritize, maxBody: maxListBody},
		"preempt":    {serve: e.preempt, maxBody: maxListBody},
	}
	if config.ServeBind {
		e.verbs["bind"] = verb{serve: e.bind, maxBody: maxBindBody, carriesError: true}
	}
	return e
}

// Run wakes the pods that filter refused once there is capacity for them, and
// clears what unfinished bindings left in the ledger. It returns nil when ctx ends.
func (e *Extender) Run(ctx context.Context) error {
	var loops sync.WaitGroup
	loops.Go(func() { e.adoptRefusedPods(ctx) })
	loops.Go(func() { e.wakeRefusedPods(ctx) })
	loops.Go(func() { e.auditAssumedPods(ctx) })
	loops.Wait()
	return nil
}

// ServeHTTP answers one call from the scheduler.
func (e *Extender) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := strings.TrimPrefix(r.URL.Path, "/")
	v, known := e.verbs[name]
	switch {
	case !known && name == "bind":
		writeError(w, http.StatusNotFound,
			"this extender does not serve bind: remove bindVerb from the scheduler's configuration")
	case !known:
		writeError(w, http.StatusNotFound, "unknown verb: use /filter, /prioritize, /preempt or /bind")
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", http.MethodPost)
		writeError(w, http.StatusMethodNotAllowed, "use POST")
	default:
		start := time.Now()
		e.answer(w, r, v)
		e.config.Observe(name, time.Since(start))
	}
}

func (e *Extender) answer(w http.ResponseWriter, r *http.Request, v verb) {
	body, err := readBody(w, r, v.maxBody)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		writeError(w, http.StatusRequestEntityTooLarge, fmt.Sprintf("the request is larger than %d bytes", v.maxBody))
		return
	}
	if err != nil {
		writeError(w, http.StatusBadRequest, "cannot read the request: "+err.Error())
		return
	}
	if !e.config.Synced() {
		status := http.StatusServiceUnavailable
		if v.carriesError {
			status = http.StatusOK
		}
		writeError(w, status, notSynced)
		return
	}
	reply, err := v.serve(r.Context(), body)
	if err != nil {
		writeError(w, http.StatusBadRequest, "malformed request: "+err.Error())
		return
	}
	write(w, http.StatusOK, reply)
}

func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	// Memory is spent on bytes that arrive, not on the length that is announced.
	const trusted = 1 << 20
	body := bytes.NewBuffer(make([]byte, 0, min(max(r.ContentLength, 0), trusted)+bytes.MinRead))
	_, err := body.ReadFrom(http.MaxBytesReader(w, r.Body, limit))
	return body.Bytes(), err
}

func writeError(w http.ResponseWriter, status int, message string) {
	write(w, status, append(appendString([]byte(`{"Error":`), message), '}'))
}

func write(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // If the scheduler has hung up, it will ask again.
}

// appendString appends s as JSON.
func appendString(buffer []byte, s string) []byte {
	if needsEscaping(s) {
		quoted, _ := json.Marshal(s) // A string always encodes.
		return append(buffer, quoted...)
	}
	return append(append(append(buffer, '"'), s...), '"')
}

// needsEscaping is false only if s stands for itself between JSON's quotes.
func needsEscaping(s string) bool {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			return true
		}
	}
	return false
}
