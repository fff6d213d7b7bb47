package live

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"

	"splittable.dev/splittable/api/v1alpha1"
)

// A real API server cannot be made to forget a version on cue, so this one is scripted.
func TestFollowStartsAfreshWhenItsVersionHasExpired(t *testing.T) {
	task := func(uid, version string, phase v1alpha1.Phase) string {
		return fmt.Sprintf(`{"apiVersion":"splittable.dev/v1alpha1","kind":"SplittableTask",
			"metadata":{"namespace":"n","name":"t","uid":%q,"resourceVersion":%q},"status":{"phase":%q}}`, uid, version, phase)
	}
	for uid, want := range map[string]struct {
		phases []v1alpha1.Phase
		err    error
	}{
		"first":      {[]v1alpha1.Phase{"", v1alpha1.PhaseRunning, v1alpha1.PhaseSucceeded}, nil},
		"re-created": {[]v1alpha1.Phase{""}, errDeleted},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			reply := `{"type":"ERROR","object":{"apiVersion":"v1","kind":"Status","status":"Failure","reason":"Expired","code":410}}`
			if strings.HasSuffix(r.URL.Path, "/t") {
				reply = task(uid, "8", v1alpha1.PhaseRunning)
			} else if r.URL.Query().Get("resourceVersion") == "8" {
				reply = `{"type":"DELETED","object":` + task(uid, "9", v1alpha1.PhaseSucceeded) + "}"
			}
			w.Header().Set("Content-Type", "application/json")
			_, _ = fmt.Fprintln(w, reply)
		}))
		t.Cleanup(server.Close)
		client, err := New(&rest.Config{Host: server.URL}, func(string) {})
		if err != nil {
			t.Fatal(err)
		}
		var phases []v1alpha1.Phase
		start := &v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{Namespace: "n", Name: "t", UID: "first", ResourceVersion: "1"}}
		err = client.Follow(t.Context(), start, func(task *v1alpha1.SplittableTask) { phases = append(phases, task.Status.Phase) })
		if !errors.Is(err, want.err) || !slices.Equal(phases, want.phases) {
			t.Errorf("%s: saw %q, then %v", uid, phases, err)
		}
	}
}
