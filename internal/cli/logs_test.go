package cli

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/cli-runtime/pkg/genericiooptions"

	"splittable.dev/splittable/api/v1alpha1"
)

var loggingShard = v1alpha1.Shard{Pod: "t-0-0"}

func newLogPrinter(prefix, escape bool) (*logPrinter, *bytes.Buffer) {
	streams, _, out, _ := genericiooptions.NewTestIOStreams()
	return &logPrinter{app: &app{IOStreams: streams}, logsOptions: logsOptions{prefix: prefix}, escape: escape}, out
}

func TestLogsKeepTheirBytesExceptOnATerminal(t *testing.T) {
	long := strings.Repeat("x", 3*maxLogPart+1)
	written := "\x1b[2Ja\r\n\n" + long + "\nlast"
	for name, c := range map[string]struct {
		prefix, escape bool
		want           string
	}{
		"a pipe":          {want: written + "\n"},
		"a prefixed pipe": {prefix: true, want: "[t-0-0] \x1b[2Ja\r\n[t-0-0] \n[t-0-0] " + long + "\n[t-0-0] last\n"},
		"a terminal":      {escape: true, want: `\x1b[2Ja` + "\n\n" + long + "\nlast\n"},
	} {
		p, out := newLogPrinter(c.prefix, c.escape)
		if err := p.copy(strings.NewReader(written), loggingShard); err != nil || out.String() != c.want {
			t.Errorf("%s got %d bytes, starting %.30q, and error %v; want %d", name, out.Len(), out, err, len(c.want))
		}
	}
}

func TestAFollowedLogResumesWithNoLineLostOrRepeated(t *testing.T) {
	const (
		read = "2026-01-01T00:00:01.1Z one\n2026-01-01T00:00:01.5Z two\n"
		// Lines of two streams of one container can be out of order.
		rest = "2026-01-01T00:00:01.5Z three\n2026-01-01T00:00:01.4Z four\n2026-01-01T00:00:02Z five"
	)
	p, out := newLogPrinter(false, false)
	var cursor logCursor
	asked := corev1.PodLogOptions{TailLines: new(int64(2))}
	if first := cursor.resume(asked); first.TailLines == nil || first.SinceTime != nil || !first.Timestamps {
		t.Errorf("the first read asks for %v", first)
	}
	broken := io.MultiReader(strings.NewReader(read+"2026-01-01T00:00:01.5Z thr"), iotest.ErrReader(io.ErrUnexpectedEOF))
	if err := p.interleave(broken, loggingShard, &cursor, false); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a broken stream gave %v", err)
	}
	for _, again := range []string{read + rest, "2026-01-01T00:00:02Z five"} {
		if next := cursor.resume(asked); next.TailLines != nil || next.SinceTime == nil {
			t.Errorf("a later read asks for %v", next)
		}
		if err := p.interleave(strings.NewReader(again), loggingShard, &cursor, false); err != nil {
			t.Fatal(err)
		}
	}
	if want := "one\ntwo\nthree\nfour\nfive\n"; out.String() != want {
		t.Errorf("got %q, want %q", out, want)
	}
}

func TestALogThatBreaksForGoodKeepsItsUnfinishedLine(t *testing.T) {
	for name, read := range map[string]func(*logPrinter, io.Reader) error{
		"the only read": func(p *logPrinter, stream io.Reader) error { return p.copy(stream, loggingShard) },
		"the last read": func(p *logPrinter, stream io.Reader) error {
			return p.interleave(stream, loggingShard, new(logCursor), true)
		},
	} {
		p, out := newLogPrinter(false, false)
		err := read(p, io.MultiReader(strings.NewReader("one\ntw"), iotest.ErrReader(io.ErrUnexpectedEOF)))
		if want := "one\ntw\n"; out.String() != want || !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%s got %q and error %v, want %q and the stream's error", name, out, err, want)
		}
	}
}

func TestAFollowedLogBreaksALongLine(t *testing.T) {
	p, out := newLogPrinter(true, false)
	if err := p.interleave(strings.NewReader(strings.Repeat("x", maxLogPart+1)), loggingShard, new(logCursor), false); err != nil {
		t.Fatal(err)
	}
	if want := "[t-0-0] " + strings.Repeat("x", maxLogPart) + "\n[t-0-0] x\n"; out.String() != want {
		t.Errorf("got %d bytes, want %d", out.Len(), len(want))
	}
}
