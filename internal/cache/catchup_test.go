package cache

import (
	"context"
	"maps"
	"testing"
	"testing/synctest"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"splittable.dev/splittable/api/v1alpha1"
)

// showing is a cache with tasks a and b at versions 10 and 90, and a's pod p at 95.
func showing() *Cache {
	cache := New(productRules)
	cache.synced.Store(true)
	for uid, version := range map[types.UID]string{"a": "10", "b": "90"} {
		cache.SetTask(&v1alpha1.SplittableTask{ObjectMeta: metav1.ObjectMeta{UID: uid, ResourceVersion: version}})
	}
	labels := map[string]string{v1alpha1.TaskUIDLabel: "a"}
	cache.setPod(newPodRecord(&corev1.Pod{ObjectMeta: metav1.ObjectMeta{UID: "p", ResourceVersion: "95", Labels: labels}}))
	return cache
}

func TestCatchingUpWaitsForEachStoredObject(t *testing.T) {
	for name, test := range map[string]struct {
		atFirst, later versions
		caughtUp       bool
	}{
		"all shown":                      {versions{"a": "10", "b": "90", "p": "95"}, nil, true},
		"shown in a later version":       {versions{"a": "9", "p": "80"}, nil, true},
		"the newest shown, another late": {versions{"a": "20", "b": "90"}, nil, false},
		"a task missing":                 {versions{"b": "90", "c": "30"}, nil, false},
		"a pod late":                     {versions{"p": "100"}, nil, false},
		"a pod missing":                  {versions{"p": "95", "q": "30"}, nil, false},
		"the missing one deleted":        {versions{"p": "95", "q": "30"}, versions{"p": "95"}, true},
		"later writes are not awaited":   {versions{"a": "10", "q": "30"}, versions{"a": "99", "r": "98"}, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			stored := test.atFirst
			err := showing().catchUp(t.Context(), func(context.Context) (versions, error) {
				listed := maps.Clone(stored)
				if test.later != nil {
					stored = test.later
				}
				return listed, nil
			})
			if (err == nil) != test.caughtUp {
				t.Errorf("%s: the error is %v, but caught up should be %t", name, err, test.caughtUp)
			}
		})
	}
}
