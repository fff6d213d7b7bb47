package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	goyaml "go.yaml.in/yaml/v2"
	yamltree "go.yaml.in/yaml/v3"
	strictjson "sigs.k8s.io/json"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/internal/cli/text"
)

var errNotObject = errors.New("not a Kubernetes object, which is a mapping with apiVersion and kind")

type typeMeta struct {
	APIVersion string `json:"apiVersion"`
	Kind       string `json:"kind"`
}

func (t typeMeta) isList() bool { return strings.HasSuffix(t.Kind, "List") }

// listHeader is the part of an object that tells whether it holds others.
type listHeader struct {
	typeMeta
	Items json.RawMessage `json:"items"`
}

// object is one Kubernetes object, as JSON.
type object struct {
	origin
	typeMeta
	json []byte
}

// objects parses a chunk and unpacks any Lists in it.
func (c chunk) objects() ([]object, error) {
	values, err := c.jsonValues()
	if err != nil {
		return nil, err
	}
	var objects []object
	for _, value := range values {
		if tooDeep(value) {
			return nil, fmt.Errorf("%s: %w", c.origin, errTooDeep)
		}
		if objects, err = unpack(objects, object{origin: c.origin, json: value}, c.list); err != nil {
			return nil, err
		}
	}
	return objects, nil
}

func unpack(objects []object, o object, list typeMeta) ([]object, error) {
	var header listHeader
	switch o.json[0] {
	case 'n': // null: an empty document.
		return objects, nil
	case '[':
		header.Kind, header.Items = "List", o.json
	case '{':
		if err := strictjson.UnmarshalCaseSensitivePreserveInts(o.json, &header); err != nil {
			return nil, fmt.Errorf("%s: apiVersion and kind must be strings", o.origin)
		}
	default:
		return nil, fmt.Errorf("%s: %w", o.origin, errNotObject)
	}
	if o.typeMeta = header.typeMeta; o.Kind == "" {
		o.typeMeta = typeMeta{list.APIVersion, strings.TrimSuffix(list.Kind, "List")}
	}
	if o.Kind == "List" && header.Items == nil {
		return nil, fmt.Errorf("%s: items: a List needs this field", o.origin)
	}
	if !o.isList() || header.Items == nil {
		return append(objects, o), nil
	}
	var items []json.RawMessage
	err := json.Unmarshal(header.Items, &items)
	if err != nil {
		return nil, fmt.Errorf("%s: items: must be a list", o.origin)
	}
	for i, item := range items {
		if objects, err = unpack(objects, object{origin: origin{o.file, o.line, i + 1}, json: item}, o.typeMeta); err != nil {
			return nil, err
		}
	}
	return objects, nil
}

func (c chunk) jsonValues() ([]json.RawMessage, error) {
	if offset := firstNonText(c.text); offset >= 0 {
		return nil, fmt.Errorf("%s: %w", c.at(offset), errNotText)
	}
	if c.isJSON {
		return []json.RawMessage{c.text}, nil
	}
	var jsonErr error
	if looksLikeJSON(c.text) {
		var values []json.RawMessage
		if values, jsonErr = c.decodeJSON(); jsonErr == nil {
			return values, nil
		}
	}
	// YAML can begin with a brace too.
	value, err := yamlToJSON(c.text)
	switch {
	case err == nil:
		return []json.RawMessage{value}, nil
	case parserGaveUp(err):
		return nil, fmt.Errorf("%s: %w", c.origin, errTooDeep)
	case jsonErr != nil && jsonStart.Match(c.text):
		return nil, jsonErr
	}
	return nil, fmt.Errorf("%s: %s", c.origin, c.explainYAML(err))
}

var jsonStart = regexp.MustCompile(`^[\s\[]*\{\s*"`)

func firstNonText(data []byte) int {
	if utf8.Valid(data) {
		return bytes.IndexByte(data, 0)
	}
	return bytes.IndexRune(data, utf8.RuneError)
}

func (c chunk) at(offset int) origin {
	c.line += bytes.Count(c.text[:min(offset, len(c.text))], []byte("\n"))
	return c.origin
}

func (c chunk) decodeJSON() (values []json.RawMessage, err error) {
	decoder := json.NewDecoder(bytes.NewReader(c.text))
	for {
		var value json.RawMessage
		err := decoder.Decode(&value)
		if errors.Is(err, io.EOF) {
			return values, nil
		}
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, fmt.Errorf("%s: invalid JSON: %w", c.at(int(syntax.Offset)), err)
		} else if err != nil {
			return nil, fmt.Errorf("%s: invalid JSON: %w", c.origin, err)
		}
		values = append(values, value)
	}
}

func yamlToJSON(document []byte) ([]byte, error) {
	if err := inspectYAML(document); err != nil {
		return nil, err
	}
	value, err := yaml.YAMLToJSONStrict(document)
	if err == nil || !bytes.Contains(document, []byte("<<:")) {
		return value, err
	}
	// The strict parser takes a key that overrides a merged one for a repeat.
	var tree yamltree.Node
	if yamltree.Unmarshal(document, &tree) != nil {
		return nil, err
	}
	if key := repeatedKey(&tree); key != nil {
		return nil, fmt.Errorf("line %d: key %q already set in map", key.Line, key.Value)
	}
	return yaml.YAMLToJSON(document)
}

// repeatedKey finds a key that is written twice in one mapping, or returns nil.
func repeatedKey(node *yamltree.Node) *yamltree.Node {
	seen := map[string]bool{}
	for i, child := range node.Content {
		if node.Kind == yamltree.MappingNode && i%2 == 0 && child.Tag != "!!merge" {
			if seen[child.Value] {
				return child
			}
			seen[child.Value] = true
		}
		if key := repeatedKey(child); key != nil {
			return key
		}
	}
	return nil
}

// inspectYAML catches two things that the converter lets through: aliases that
// expand beyond the size limit, and text after the first value, which it drops.
// It costs a second parse, so documents that can have neither are spared.
func inspectYAML(document []byte) error {
	mayExpand := bytes.Contains(document, []byte("*")) && bytes.Contains(document, []byte("&"))
	if !mayExpand && !looksLikeJSON(document) && !dedents(document) {
		return nil
	}
	decoder := goyaml.NewDecoder(bytes.NewReader(document))
	var value any
	if err := decoder.Decode(&value); err != nil {
		return err
	}
	if expandedSize(value) > maxObjectBytes {
		return errObjectTooLarge
	}
	if err := decoder.Decode(&value); !errors.Is(err, io.EOF) {
		return errors.New("text follows the end of the object: check the indentation, or put --- between objects")
	}
	return nil
}

// dedents reports whether any line is indented less than the first.
func dedents(document []byte) bool {
	margin := document[:len(document)-len(bytes.TrimLeft(document, " "))]
	for line := range bytes.Lines(document) {
		if !bytes.HasPrefix(line, margin) && !isBlank(line) {
			return true
		}
	}
	return false
}

func expandedSize(value any) int {
	size := 1
	switch v := value.(type) {
	case string:
		size += len(v)
	case []any:
		for _, item := range v {
			size += expandedSize(item)
		}
	case map[any]any:
		for key, item := range v {
			size += expandedSize(key) + expandedSize(item)
		}
	}
	return size
}

var lineNumber = regexp.MustCompile(`line \d+`)

// explainYAML restates the parser's error with the line numbers of the file.
func (c chunk) explainYAML(err error) string {
	message := strings.TrimPrefix(strings.TrimPrefix(err.Error(), "yaml: "), "unmarshal errors:\n  ")
	message, _, _ = strings.Cut(message, "\n")
	message = lineNumber.ReplaceAllStringFunc(message, func(match string) string {
		n, _ := strconv.Atoi(strings.TrimPrefix(match, "line "))
		return fmt.Sprintf("line %d", c.line+n-1)
	})
	if strings.Contains(message, `key "apiVersion" already set`) || strings.Contains(message, `key "kind" already set`) {
		message += " (is a --- missing between two objects?)"
	} else if i := bytes.IndexRune(c.text, '\u00A0'); i >= 0 {
		message += fmt.Sprintf(" (line %d has a no-break space)", c.at(i).line)
	} else if i := bytes.Index(c.text, []byte("\n\t")); i >= 0 {
		message += fmt.Sprintf(" (line %d is indented with a tab)", c.at(i+1).line)
	}
	return "invalid YAML: " + text.Shorten(message, 300)
}
