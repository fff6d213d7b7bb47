package construct

import (
	"reflect"
	"testing"

	"splittable.dev/splittable/pkg/placement/internal/model"
)

func TestProportionalMixesItemsToFillBothResources(t *testing.T) {
	item := func(size, density int64) model.Item {
		return model.Item{Size: size, Needs: []model.Need{{Total: size * density}}}
	}
	bins := []model.Bin{{Size: 8, Extra: []int64{48}}, {Size: 6, Extra: []int64{18}}, {Size: 4, Extra: []int64{4}}}
	p, err := model.New(t.Context(), []model.Item{item(4, 8), item(5, 2), item(7, 4)}, bins)
	if err != nil {
		t.Fatal(err)
	}
	// The last bin has memory for only half of its size, which is all the size there is to spare.
	want := model.Plan{
		{{Bin: 0, Size: 4}},
		{{Bin: 1, Size: 3}, {Bin: 2, Size: 2}},
		{{Bin: 0, Size: 4}, {Bin: 1, Size: 3}},
	}
	if got := Proportional(model.NewModel(t.Context(), p), 0, model.NewBudget(t.Context(), 100)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
