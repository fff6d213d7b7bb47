package placement_test

import (
	"errors"
	"fmt"

	"splittable.dev/splittable/pkg/placement"
)

// Placed one at a time, the first item takes the large bins and leaves the
// second the scraps. Placed together, they share both.
func ExamplePlace() {
	problem := placement.Problem{
		Items: []placement.Item{{Size: 20}, {Size: 16}},
		Bins:  []placement.Bin{{Size: 12}, {Size: 8}, {Size: 4}, {Size: 4}, {Size: 4}, {Size: 4}},
	}
	for _, strategy := range []placement.Strategy{placement.Greedy, placement.Auto} {
		result, err := placement.Place(problem, placement.Options{Strategy: strategy})
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("%s: at most %d pieces, optimal: %v\n", strategy, result.MaxPieces, result.Optimal)
	}
	// Output:
	// greedy: at most 4 pieces, optimal: false
	// auto: at most 3 pieces, optimal: true
}

// A job of 24 cores needs 4 GiB for each, so memory limits the first machine.
func ExamplePlace_constraints() {
	const memory = 0
	result, err := placement.Place(placement.Problem{
		Items: []placement.Item{{Size: 24, Step: 2, Needs: []placement.Need{{Resource: memory, Total: 96}}}},
		Bins: []placement.Bin{
			{Size: 32, Extra: []int64{memory: 64}},
			{Size: 9, Extra: []int64{memory: 64}},
		},
	}, placement.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, piece := range result.Pieces[0] {
		fmt.Printf("%d cores on machine %d\n", piece.Size, piece.Bin)
	}
	// Output:
	// 16 cores on machine 0
	// 8 cores on machine 1
}

func ExamplePlace_impossible() {
	_, err := placement.Place(placement.Problem{
		Items: []placement.Item{{Size: 10, MaxCount: 2}},
		Bins:  []placement.Bin{{Size: 4}, {Size: 4}, {Size: 4}},
	}, placement.Options{})
	fmt.Println(errors.Is(err, placement.ErrImpossible))
	fmt.Println(err)
	// Output:
	// true
	// no placement exists: item 0 does not fit even alone
}

func ExampleItem_Capacity() {
	item := placement.Item{Size: 100, MaxPiece: 8, PieceCost: 1}
	fmt.Println(item.Capacity(placement.Bin{Size: 24}))
	// Output: 21 3
}
