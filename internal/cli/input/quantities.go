package input

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"splittable.dev/splittable/internal/cli/text"
)

// The fields that hold quantities, in the kinds that are read.
var (
	quantityFields = strings.Fields("cpu memory cpuStep minCPU maxCPU sizeLimit divisor")
	quantityMaps   = strings.Fields(`allocatable capacity requests limits overhead podFixed hard used
		min max default defaultRequest maxLimitRequestRatio perShard floor`)
	// freeForm fields have keys of the user's choice, which may be "cpu" too.
	freeForm = strings.Fields("metadata nodeSelector matchLabels volumeAttributes options")
)

// hasLongExponent reports whether the text may hold a number like 1e999999999,
// which would take hours to parse or compare as a quantity.
func hasLongExponent(data []byte) bool {
	isDigit := func(i int) bool { return i < len(data) && '0' <= data[i] && data[i] <= '9' }
	for i := 1; i < len(data)-1; i++ {
		if data[i]|0x20 != 'e' || !isDigit(i-1) && data[i-1] != '.' {
			continue
		}
		first := i + 1
		if data[first] == '+' || data[first] == '-' {
			first++
		}
		end := first
		for isDigit(end) {
			end++
		}
		if end-first > 3 && (end == len(data) || strings.IndexByte("\",}] \n", data[end]) >= 0) {
			return true
		}
	}
	return false
}

// mayHaveNullQuantity looks for a null in JSON text. It passes over null timestamps, which dumps are full of.
func mayHaveNullQuantity(data []byte) bool {
	for {
		before, after, found := bytes.Cut(data, []byte("null"))
		if !found {
			return false
		}
		key, isValue := bytes.CutSuffix(bytes.TrimSpace(before), []byte(":"))
		if isValue && !bytes.HasSuffix(key, []byte(`Time"`)) && !bytes.HasSuffix(key, []byte(`Timestamp"`)) {
			return true
		}
		data = after
	}
}

// checkQuantities names the field of a bad quantity, which a decoder's error does not.
func checkQuantities(data []byte) error {
	var value any
	if err := json.Unmarshal(data, &value); err != nil {
		return err
	}
	return badQuantity(nil, value, false)
}

func badQuantity(path *field.Path, value any, allQuantities bool) error {
	switch v := value.(type) {
	case []any:
		for i, item := range v {
			if err := badQuantity(path.Index(i), item, false); err != nil {
				return err
			}
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			isQuantityField := allQuantities || slices.Contains(quantityFields, key)
			if s, isString := v[key].(string); isString && isQuantityField && !IsQuantity(s) {
				return text.NotQuantity(text.Safe(path.Child(key).String()), s)
			}
			if allQuantities && v[key] == nil {
				return fmt.Errorf("%s: has no value: give a quantity, or remove the field", text.Safe(path.Child(key).String()))
			}
			if slices.Contains(freeForm, key) {
				continue
			}
			if err := badQuantity(path.Child(key), v[key], slices.Contains(quantityMaps, key)); err != nil {
				return err
			}
		}
	}
	return nil
}

// IsQuantity reports whether s is a quantity that is safe to compute with.
func IsQuantity(s string) bool {
	if hasLongExponent([]byte(s)) {
		return false
	}
	_, err := resource.ParseQuantity(strings.TrimSpace(s))
	return err == nil
}
