package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	strictjson "sigs.k8s.io/json"
)

// yamlList cuts a large List in block style into its items, by their indentation.
type yamlList struct {
	origin
	emit  func(chunk) error
	limit int
	// inItems is true between the line "items:" and the next top-level key.
	inItems bool
	// indent is the column of the items' dashes.
	indent  int
	current chunk
	// rest is the document without its items.
	rest       chunk
	otherBytes int
	hasItems   bool
}

func (l *yamlList) add(number int, line []byte) error {
	content := bytes.TrimLeft(line, " ")
	indent := len(line) - len(content)
	switch {
	case l.inItems && startsWithToken(content, "-") && (l.current.text == nil || indent == l.indent):
		if err := l.flush(); err != nil {
			return err
		}
		l.indent = indent
		l.current = chunk{origin: origin{file: l.file, line: number}, text: bytes.Clone(line)}
		l.current.text[indent] = ' '
	case l.current.text != nil && (indent > 0 || isBlank(line)):
		if l.current.text = append(l.current.text, line...); len(l.current.text) > l.limit {
			return fmt.Errorf("%s: %w", l.current.origin, errObjectTooLarge)
		}
	default:
		if l.otherBytes += len(line); l.otherBytes > l.limit {
			return fmt.Errorf("%s: %w", l.origin, errObjectTooLarge)
		}
		if l.rest.add(line); !isBlank(line) {
			value, found := bytes.CutPrefix(line, []byte("items:"))
			if found && (l.hasItems || !isBlank(value)) {
				return fmt.Errorf("%s: %w", l.origin, errObjectTooLarge)
			}
			l.inItems, l.hasItems = found, l.hasItems || found
		}
		return l.flush()
	}
	return nil
}

func (l *yamlList) flush() error {
	item := l.current
	if l.current = (chunk{}); item.text == nil {
		return nil
	}
	return l.emit(item)
}

// finish checks that the document was a List. kubectl prints the kind after the items.
func (l *yamlList) finish() error {
	if !l.hasItems {
		return l.emit(l.rest) // Comments made it large.
	}
	if err := l.flush(); err != nil {
		return err
	}
	var header listHeader
	values, err := l.rest.jsonValues()
	if err != nil || strictjson.UnmarshalCaseSensitivePreserveInts(values[0], &header) != nil ||
		!header.isList() || string(header.Items) != "null" {
		return fmt.Errorf("%s: %w", l.origin, errObjectTooLarge)
	}
	return nil
}

// jsonList cuts large JSON into its objects: the items of Lists and arrays, and
// objects that follow one another.
type jsonList struct {
	origin
	emit    func(chunk) error
	decoder *json.Decoder
	// left is how many more bytes the current object may take, out of limit.
	left, limit int64
}

func (l *jsonList) run() error {
	for {
		token, err := l.decoder.Token()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return l.fault(err)
		case token == json.Delim('['):
			err = l.items(typeMeta{})
		case token == json.Delim('{'):
			err = l.object()
		default:
			err = l.fault(errNotObject)
		}
		if err != nil {
			return err
		}
	}
}

func (l *jsonList) object() error {
	fields := map[string]json.RawMessage{}
	streamed := false
	for l.decoder.More() {
		token, err := l.decoder.Token()
		if err != nil {
			return l.fault(err)
		}
		key, _ := token.(string)
		switch {
		case key == "items" && (streamed || fields[key] != nil):
			err = l.fault(errors.New(`duplicate field "items"`))
		case key == "items" && (fields["kind"] == nil || typeOf(fields).isList()):
			streamed, err = true, l.itemsField(fields)
		default:
			var value json.RawMessage
			err = l.fault(l.decoder.Decode(&value))
			fields[key] = value
		}
		if err != nil {
			return err
		}
	}
	if _, err := l.decoder.Token(); err != nil || streamed && typeOf(fields).isList() {
		return l.fault(err)
	}
	if streamed {
		return fmt.Errorf("%s: kind: must be a List, since the object has items", origin{file: l.file, line: l.line})
	}
	text, err := json.Marshal(fields)
	if err != nil {
		return l.fault(err)
	}
	return l.next(text, typeMeta{})
}

func (l *jsonList) itemsField(fields map[string]json.RawMessage) error {
	if token, err := l.decoder.Token(); err != nil || token == nil {
		return l.fault(err)
	} else if token != json.Delim('[') {
		return l.fault(errors.New("items: must be a list"))
	}
	// The API server, whose items have no kind, writes the List's kind first.
	return l.items(typeOf(fields))
}

// typeOf leaves empty what is missing or is not a string.
func typeOf(fields map[string]json.RawMessage) (t typeMeta) {
	_ = json.Unmarshal(fields["apiVersion"], &t.APIVersion)
	_ = json.Unmarshal(fields["kind"], &t.Kind)
	return t
}

func (l *jsonList) items(list typeMeta) error {
	for l.decoder.More() {
		var text json.RawMessage
		if err := l.decoder.Decode(&text); err != nil {
			return l.fault(err)
		}
		if err := l.next(text, list); err != nil {
			return err
		}
	}
	_, err := l.decoder.Token()
	return l.fault(err)
}

func (l *jsonList) next(text []byte, list typeMeta) error {
	l.item++
	l.left = l.limit
	return l.emit(chunk{origin: l.origin, text: text, isJSON: true, list: list})
}

// fault places an error at the item being read.
func (l *jsonList) fault(err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	} else if parserGaveUp(err) {
		err = errTooDeep
	}
	return fmt.Errorf("%s: %w", origin{l.file, l.line, l.item + 1}, err)
}
