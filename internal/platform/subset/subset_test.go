package subset

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestUsableAgreesWithCheckingOneAtATime(t *testing.T) {
	positiveAndDistinct := func(all []int) error {
		for i, n := range all {
			if n <= 0 || slices.Contains(all[:i], n) {
				return errors.New("unusable")
			}
		}
		return nil
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		var items, wantKept, wantRejected, rejected []int
		for range random.IntN(12) {
			n := random.IntN(20) - 2
			if items = append(items, n); n > 0 && !slices.Contains(wantKept, n) {
				wantKept = append(wantKept, n)
			} else {
				wantRejected = append(wantRejected, n)
			}
		}
		kept := Usable(items, positiveAndDistinct, func(n int, _ error) { rejected = append(rejected, n) })
		if !slices.Equal(kept, wantKept) || !slices.Equal(rejected, wantRejected) {
			t.Fatalf("of %v, kept %v and rejected %v", items, kept, rejected)
		}
	}
}
