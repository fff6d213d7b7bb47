package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// yamlList cuts a large List in block style into its items, by their indentation.
type yamlList struct {
	origin
	emit func(chunk) error
	// inItems is true between the line "items:" and the next top-level key.
	inItems bool
	// indent is the column of the items' dashes.
	indent     int
	current    chunk
	otherBytes int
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
		if l.current.text = append(l.current.text, line...); len(l.current.text) > maxObjectBytes {
			return fmt.Errorf("%s: %w", l.current.origin, errObjectTooLarge)
		}
	default:
		if l.otherBytes += len(line); l.otherBytes > maxObjectBytes {
			return fmt.Errorf("%s: %w", l.origin, errObjectTooLarge)
		}
		if !isBlank(line) {
			rest, found := bytes.CutPrefix(line, []byte("items:"))
			if l.inItems = found; found && !isBlank(rest) {
				return fmt.Errorf("%s: %w", l.origin, errObjectTooLarge)
			}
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

// jsonList cuts large JSON into its objects: the items of Lists and arrays, and
// objects that follow one another.
type jsonList struct {
	origin
	emit    func(chunk) error
	decoder *json.Decoder
	// left is how many more bytes the current object may take.
	left int64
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
	isList := false
	for l.decoder.More() {
		token, err := l.decoder.Token()
		if err != nil {
			return l.fault(err)
		}
		key, _ := token.(string)
		if key == "items" {
			isList, err = true, l.itemsField(fields)
		} else {
			var value json.RawMessage
			err = l.fault(l.decoder.Decode(&value))
			fields[key] = value
		}
		if err != nil {
			return err
		}
	}
	if _, err := l.decoder.Token(); err != nil || isList {
		return l.fault(err)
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
	return l.items(typeMeta{
		APIVersion: string(bytes.Trim(fields["apiVersion"], `"`)),
		Kind:       string(bytes.Trim(fields["kind"], `"`)),
	})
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
	l.left = maxObjectBytes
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
