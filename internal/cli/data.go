package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"unicode"
	"unicode/utf16"

	yamltree "go.yaml.in/yaml/v3"
	"sigs.k8s.io/yaml"
)

func isData(format string) bool { return format == formatJSON || format == formatYAML }

// printData writes a value as JSON or YAML. Characters that a terminal would obey
// or hide are written as that format's escapes, so the value stays the same.
func (a *app) printData(format string, value any) error {
	data, err := json.MarshalIndent(value, "", "    ")
	if err != nil {
		return err
	}
	if format == formatJSON {
		data = append(escapeHidden(data, jsonEscape), '\n')
	} else if data, err = toYAML(data); err != nil {
		return err
	}
	_, err = a.Out.Write(data)
	return err
}

// isHidden matches what a terminal would obey or hide, except ASCII's control
// characters, which the JSON and YAML encoders escape themselves.
func isHidden(r rune) bool { return r >= unicode.MaxASCII && !unicode.IsGraphic(r) }

func escapeHidden(data []byte, escape func(rune) string) []byte {
	if !bytes.ContainsFunc(data, isHidden) {
		return data
	}
	var escaped bytes.Buffer
	for _, r := range string(data) {
		if isHidden(r) {
			escaped.WriteString(escape(r))
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.Bytes()
}

func jsonEscape(r rune) (escape string) {
	for _, unit := range utf16.AppendRune(nil, r) {
		escape += fmt.Sprintf(`\u%04x`, unit)
	}
	return escape
}

func yamlEscape(r rune) string {
	if utf16.RuneLen(r) == 1 {
		return fmt.Sprintf(`\u%04X`, r)
	}
	return fmt.Sprintf(`\U%08X`, r)
}

func toYAML(jsonData []byte) ([]byte, error) {
	// The converter parses its input as YAML, in which control characters must be escaped.
	data, err := yaml.JSONToYAML(escapeHidden(jsonData, yamlEscape))
	if err != nil || !bytes.ContainsFunc(data, isHidden) {
		return data, err
	}
	// It prints some hidden characters as they are. YAML has escapes only within double quotes.
	var tree yamltree.Node
	if err := yamltree.Unmarshal(data, &tree); err != nil {
		return nil, err
	}
	quoteHidden(&tree)
	var quoted bytes.Buffer
	encoder := yamltree.NewEncoder(&quoted)
	encoder.SetIndent(2)
	encoder.CompactSeqIndent()
	if err := encoder.Encode(&tree); err != nil {
		return nil, err
	}
	err = encoder.Close()
	return escapeHidden(quoted.Bytes(), yamlEscape), err
}

func quoteHidden(node *yamltree.Node) {
	if bytes.ContainsFunc([]byte(node.Value), isHidden) {
		node.Style = yamltree.DoubleQuotedStyle
	}
	for _, child := range node.Content {
		quoteHidden(child)
	}
}
