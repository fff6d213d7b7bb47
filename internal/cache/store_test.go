package cache

import (
	"errors"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
)

func TestTheStoreReportsWhatChangedDuringAGapInTheWatch(t *testing.T) {
	var calls []string
	note := func(verb string) func(*podRecord) {
		return func(record *podRecord) { calls = append(calls, verb+" "+string(record.GetUID())) }
	}
	store := &trimmingStore[*corev1.Pod, *podRecord]{trim: newPodRecord, set: note("set"), remove: note("delete")}
	pod := func(namespace, name string, uid types.UID) *corev1.Pod {
		return &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name, UID: uid}}
	}
	expect := func(err error, want ...string) {
		t.Helper()
		if err != nil || !slices.Equal(calls, want) {
			t.Errorf("got %q and error %v, want %q", calls, err, want)
		}
		calls = nil
	}
	if store.HasSynced() {
		t.Error("it has synced before the first list")
	}
	// A list's objects may be trimmed already.
	expect(store.Replace([]any{pod("a", "stays", "1"), newPodRecord(pod("b", "stays", "2")), pod("a", "again", "3")}, ""),
		"set 1", "set 2", "set 3")
	if !store.HasSynced() {
		t.Error("it has not synced after the first list")
	}
	expect(errors.Join(store.Add(pod("a", "brief", "4")), store.Delete(pod("a", "brief", "4"))), "set 4", "delete 4")
	expect(store.Replace([]any{pod("a", "stays", "1"), pod("a", "again", "3")}, ""), "delete 2", "set 1", "set 3")
	expect(store.Replace([]any{pod("a", "stays", "1"), pod("a", "again", "5")}, ""), "delete 3", "set 1", "set 5")
}
