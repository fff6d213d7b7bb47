package cli

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/yaml"
)

func TestDataKeepsHiddenCharactersAndShowsNoneRaw(t *testing.T) {
	for name, value := range map[string]string{
		"mis-decoded UTF-8":    "â\u0080\u0099",
		"CSI":                  "\u009b2J",
		"next line":            "a\u0085b",
		"delete":               "a\x7fb",
		"direction override":   "a\u202eb",
		"in several lines":     "one\n\u202etwo\n",
		"line separator":       "a\u2028b",
		"byte-order mark":      "\ufeffa",
		"beyond 16 bits":       "a\U000E0041b",
		"noncharacter":         "a\uffffb",
		"beside an escape":     `\u202e \` + "\u202e 'é😀\"",
		"in a line that folds": strings.Repeat("word \u200b", 40),
	} {
		want := map[string]string{"note": value, "flag": "yes", "lines": "a\nb\n"}
		annotations, err := json.Marshal(want)
		if err != nil {
			t.Fatal(err)
		}
		input := node("a", 8) + `---
{"apiVersion": "splittable.dev/v1alpha1", "kind": "SplittableTask",
 "metadata": {"name": "t", "annotations": ` + string(annotations) + `},
 "spec": {"cpu": 1, "template": {"spec": {"containers": [{"name": "w", "image": "i"}]}}}}`
		for format, decode := range map[string]func([]byte, any) error{
			formatJSON: json.Unmarshal,
			formatYAML: func(data []byte, into any) error { return yaml.Unmarshal(data, into) },
		} {
			t.Run(name+"/"+format, func(t *testing.T) {
				r := split(t, input, "plan", "-f", "-", "-o", format)
				r.expect(t, 0)
				if strings.ContainsFunc(r.out, func(c rune) bool { return c != '\n' && !unicode.IsGraphic(c) }) {
					t.Errorf("printed a hidden character: %q", r.out)
				}
				var list taskList
				if err := decode([]byte(r.out), &list); err != nil {
					t.Fatal(err)
				}
				if diff := cmp.Diff(want, list.Items[0].Annotations); diff != "" {
					t.Error(diff)
				}
			})
		}
	}
}
