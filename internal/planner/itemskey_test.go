package planner

import (
	"reflect"
	"testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/pkg/placement"
)

// A field that the key left out would let a task get another's cached answer.
func TestEveryNumberOfAnItemIsInItsKey(t *testing.T) {
	r := &request{
		Candidate: Candidate{Task: &v1alpha1.SplittableTask{}},
		items:     []placement.Item{{Needs: make([]placement.Need, 1)}},
	}
	seen := map[string]bool{r.itemsKey(): true}
	item, need := reflect.ValueOf(&r.items[0]).Elem(), reflect.ValueOf(&r.items[0].Needs[0]).Elem()
	for _, value := range []reflect.Value{item, need} {
		for field, content := range value.Fields() {
			if field.Name == "Eligible" || field.Name == "Needs" {
				continue
			}
			if content.Kind() == reflect.Bool {
				content.SetBool(true)
			} else {
				content.SetInt(1)
			}
			if seen[r.itemsKey()] {
				t.Errorf("%s.%s is not told apart", value.Type(), field.Name)
			}
			seen[r.itemsKey()] = true
			content.SetZero()
		}
	}
}
