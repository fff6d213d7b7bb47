package input

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	goyaml "go.yaml.in/yaml/v2"
	kubeyaml "k8s.io/apimachinery/pkg/util/yaml"
)

// FuzzSplitAgreesWithKubectl varies the limit on an object's size, so that small inputs are streamed too.
// The splitter may refuse more than kubectl does, but what both accept must hold the same objects.
func FuzzSplitAgreesWithKubectl(f *testing.F) {
	const a, b = "kind: A\nx: |\n  - y\n\n  z\n", "kind: B\nitems: [1]\n"
	for _, text := range []string{
		allYAML, a + "--- # c\n" + b + "---\n", "# c\n\n" + a + "...\n", "%YAML 1.1\n---\n" + a, "kind: &k A\r\nx: [*k, 'y\r\n z']\r\n",
		yamlListOf("", a, b, a), yamlListOf("  ", a, yamlListOf("", b, a)) + "---\n" + b,
		jsonListOf(a, b, a), indented(jsonListOf(a, b)), asJSON(a) + "\n" + asJSON(b), "[" + asJSON(a) + ",\n" + asJSON(a) + "]\n---\n" + b,
	} {
		f.Add(text, uint16(len(text)*3/4))
	}
	// Each of these was once read wrongly when streamed.
	for text, limit := range map[string]uint16{
		"# a long comment\n" + b:                                        20,
		"items:\n- kind: A\n- kind: B\nkind: C":                         16,
		`{"items":[{"kind":"A"},{"kind":"B"}],"kind":"C"}`:              30,
		`{"kind":"C","items":[{}]} {"kind":"A"} {"kind":"B"}`:           30,
		`{"kind":"List","items":[{"kind":"A"}],"items":[{"kind":"B"}]}`: 40,
	} {
		f.Add(text, limit)
	}
	f.Fuzz(func(t *testing.T, text string, limit uint16) {
		text += "\n" // kubectl adds one, which can end up in a block scalar.
		wholes, wholeErr := splitInto(text, maxObjectBytes)
		streamed, streamErr := splitInto(text, int(limit))
		if wholeErr != nil && streamErr != nil || firstNonText([]byte(text)) >= 0 || kubectlQuirks.MatchString(text) {
			return
		}
		want, err := readAsKubectl(text)
		if err != nil {
			return
		}
		if wholeErr == nil && !reflect.DeepEqual(valuesOf(wholes), valuesOf(want)) {
			t.Errorf("%q holds %#v, want %#v", text, valuesOf(wholes), valuesOf(want))
		}
		if streamErr == nil && !reflect.DeepEqual(valuesOf(streamed), valuesOf(want)) {
			t.Errorf("streamed above %d bytes, %q holds %#v, want %#v", limit, text, valuesOf(streamed), valuesOf(want))
		}
	})
}

// kubectlQuirks are a byte-order mark, a lone carriage return, which does not end a line for kubectl, and
// dashes without a space after them, which it takes for a separator only if some text comes before.
var kubectlQuirks = regexp.MustCompile(`\x{FEFF}|\r[^\n]|---[^ \t\r\n]`)

func splitInto(text string, limit int) (objects []object, err error) {
	s := splitter{in: plainText(strings.NewReader(text)), file: "stdin", limit: limit, emit: func(c chunk) error {
		if len(c.text) == 0 {
			return nil
		}
		more, err := c.objects()
		objects = append(objects, more...)
		return err
	}}
	err = s.run()
	return objects, err
}

// readAsKubectl fails where kubectl would drop text without a word, as it does after a document's first value.
func readAsKubectl(text string) (objects []object, err error) {
	documents, err := decodeAll[json.RawMessage](json.NewDecoder(strings.NewReader(text)).Decode)
	if err != nil {
		if documents, err = decodeAll[json.RawMessage](kubeyaml.NewYAMLToJSONDecoder(strings.NewReader(text)).Decode); err != nil {
			return nil, err
		}
		all, err := decodeAll[any](goyaml.NewDecoder(strings.NewReader(text)).Decode)
		if err != nil || len(all) != len(documents) || hasLikeKeys(all) {
			return nil, errors.New("kubectl reads only a part")
		}
	}
	for _, document := range documents {
		if objects, err = unpack(objects, object{json: document}, typeMeta{}); err != nil {
			return nil, err
		}
	}
	return objects, nil
}

// hasLikeKeys finds two keys such as 0 and "0", of which the conversion to JSON keeps one at random.
func hasLikeKeys(value any) bool {
	switch v := value.(type) {
	case []any:
		return slices.ContainsFunc(v, hasLikeKeys)
	case map[any]any:
		seen := map[string]bool{}
		for key, item := range v {
			name := fmt.Sprint(key)
			if number, isFloat := key.(float64); isFloat {
				name = fmt.Sprint(float32(number)) // As the conversion rounds it.
			}
			if seen[name] || hasLikeKeys(item) {
				return true
			}
			seen[name] = true
		}
	}
	return false
}

// decodeAll leaves out empty documents.
func decodeAll[T any](decode func(any) error) (values []T, err error) {
	for {
		var value *T
		if err := decode(&value); errors.Is(err, io.EOF) {
			return values, nil
		} else if err != nil {
			return nil, err
		}
		if value != nil {
			values = append(values, *value)
		}
	}
}

func valuesOf(objects []object) []any {
	values := make([]any, len(objects))
	for i, o := range objects {
		_ = json.Unmarshal(o.json, &values[i]) // It fails only on a number that is out of range, and reads the rest.
	}
	return values
}
