package paper

import (
	"reflect"
	"testing"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

func TestCanonicalPacksLargestIntoLargest(t *testing.T) {
	p := model.NewPlain([]int64{4, 9}, model.Offers{{Bin: 0, Size: 3}, {Bin: 1, Size: 7}, {Bin: 2, Size: 5}})
	want := model.Plan{{{Bin: 2, Size: 3}, {Bin: 0, Size: 1}}, {{Bin: 1, Size: 7}, {Bin: 2, Size: 2}}}
	if got := Canonical(&p); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
