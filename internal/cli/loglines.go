package cli

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// maxLogPart is where a line is cut into parts, so that one shard cannot take all memory.
const maxLogPart = 1 << 20

// eachLogPart visits each line with its line end, a long one in several parts.
// A line that an error cuts short is dropped if it will be read again.
func eachLogPart(stream io.Reader, willReread bool, visit func(part string, continued bool) error) error {
	reader, continued := bufio.NewReader(stream), false
	var part []byte
	for {
		more, err := reader.ReadSlice('\n')
		part = append(part, more...)
		atEnd, unfinished := errors.Is(err, io.EOF), errors.Is(err, bufio.ErrBufferFull)
		switch {
		case unfinished && len(part) < maxLogPart:
			continue
		case err != nil && !atEnd && !unfinished:
			if willReread || len(part) == 0 {
				return err
			}
			return errors.Join(err, visit(string(part), continued))
		case len(part) == 0:
			return nil
		}
		if err := visit(string(part), continued); err != nil || atEnd {
			return err
		}
		part, continued = part[:0], unfinished
	}
}

// logCursor is how far a log has been read. A kubelet resumes only from a whole
// second, so it sends some lines again.
type logCursor struct {
	latest time.Time
	// atLatest counts the lines read with the latest timestamp. repeats is how many of them will be sent again.
	atLatest, repeats int
}

// resume returns the options that read on from the cursor.
func (c *logCursor) resume(options corev1.PodLogOptions) *corev1.PodLogOptions {
	options.Timestamps, c.repeats = true, c.atLatest
	if !c.latest.IsZero() {
		options.SinceTime, options.SinceSeconds, options.TailLines = new(metav1.NewTime(c.latest)), nil, nil
	}
	return &options
}

// advance takes the time off a line, and reports whether the line is new.
func (c *logCursor) advance(line string) (message string, isNew bool) {
	stamp, message, _ := strings.Cut(line, " ")
	written, err := time.Parse(time.RFC3339Nano, stamp)
	switch {
	case err != nil:
		return line, true
	case written.After(c.latest):
		*c = logCursor{latest: written, atLatest: 1}
	case c.repeats > 0:
		if written.Equal(c.latest) {
			c.repeats--
		}
		return message, false
	case written.Equal(c.latest):
		c.atLatest++
	}
	return message, true
}
