// Command chartdocs writes the chart's JSON Schema and values reference from
// the comments in values.yaml. Run it in the checkout's root.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"go.yaml.in/yaml/v3"
)

const pageHeader = `# Chart values

<!-- Generated from charts/splittable/values.yaml by "make generate". -->

Set these with Helm's ` + "`--set` or `--values`" + `. Helm refuses a misspelt name or a value of the wrong type.
Durations are written like ` + "`250ms`, `10s` or `1h30m`" + `.

| Value | Default | Meaning |
|---|---|---|
`

var jsonTypes = map[string]string{
	"!!str": "string", "!!int": "integer", "!!bool": "boolean", "!!seq": "array", "!!map": "object",
}

// schema is a JSON Schema, whose keywords take values of every type.
type schema = map[string]any

func main() {
	if err := generate(); err != nil {
		log.Fatal(err)
	}
}

func generate() error {
	source, err := os.ReadFile("charts/splittable/values.yaml")
	if err != nil {
		return err
	}
	var document yaml.Node
	if err := yaml.Unmarshal(source, &document); err != nil {
		return err
	}
	var rows strings.Builder
	root, err := describeGroup(document.Content[0], "", &rows)
	if err != nil {
		return err
	}
	root["$schema"] = "http://json-schema.org/draft-07/schema#"
	root["definitions"] = schema{"duration": schema{"type": "string", "pattern": `^([0-9]+(\.[0-9]+)?(ms|s|m|h))+$`}}
	root["patternProperties"] = schema{"^global$": true} // Helm passes it to a subchart.
	encoded, err := json.MarshalIndent(root, "", "  ")
	return errors.Join(err,
		os.WriteFile("charts/splittable/values.schema.json", append(encoded, '\n'), 0o600),
		os.WriteFile("docs/values.md", []byte(pageHeader+rows.String()), 0o600),
	)
}

// describeGroup walks a mapping. A key with a comment is a chart value, and a key without one is a group of keys.
func describeGroup(group *yaml.Node, prefix string, rows *strings.Builder) (schema, error) {
	if group.Kind != yaml.MappingNode || len(group.Content) == 0 {
		return nil, fmt.Errorf("the value %s has no comment", strings.TrimSuffix(prefix, "."))
	}
	properties := schema{}
	for i := 0; i < len(group.Content); i += 2 {
		key, value := group.Content[i], group.Content[i+1]
		var err error
		if key.HeadComment == "" {
			properties[key.Value], err = describeGroup(value, prefix+key.Value+".", rows)
		} else {
			properties[key.Value], err = describeValue(value, prefix+key.Value, key.HeadComment, rows)
		}
		if err != nil {
			return nil, err
		}
	}
	return schema{"type": "object", "additionalProperties": false, "properties": properties}, nil
}

func describeValue(value *yaml.Node, path, comment string, rows *strings.Builder) (schema, error) {
	var sentences, keywords []string
	for line := range strings.Lines(comment) {
		line = strings.TrimSpace(strings.TrimPrefix(line, "#"))
		if keyword, ok := strings.CutPrefix(line, "@"); ok {
			keywords = append(keywords, keyword)
		} else {
			sentences = append(sentences, line)
		}
	}
	described := schema{"type": jsonTypes[value.ShortTag()], "description": strings.Join(sentences, " ")}
	var choices struct{ Enum []string }
	extra := []byte(strings.Join(keywords, "\n"))
	if err := errors.Join(yaml.Unmarshal(extra, &described), yaml.Unmarshal(extra, &choices)); err != nil {
		return nil, fmt.Errorf("the keywords of %s: %w", path, err)
	}
	if len(choices.Enum) > 0 {
		sentences = append(sentences, "One of `"+strings.Join(choices.Enum, "`, `")+"`.")
	}
	value.Style |= yaml.FlowStyle
	shown, err := yaml.Marshal(value)
	fmt.Fprintf(rows, "| `%s` | `%s` | %s |\n", path, strings.TrimSpace(string(shown)), strings.Join(sentences, " "))
	return described, err
}
