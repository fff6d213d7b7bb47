package cli

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// progressInterval is also how long a run may take without showing any progress.
const progressInterval = 500 * time.Millisecond

// progress counts finished steps, and shows their share on one line of a terminal.
type progress struct {
	label string
	total int
	done  atomic.Int64
}

func (p *progress) step() { p.done.Add(1) }

// show rewrites the line at every tick. The function that it returns stops that, and erases the line.
func (p *progress) show(terminal io.Writer, ticks <-chan time.Time) (stop func()) {
	stopped := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		// A failure to show progress is no reason to stop the work.
		var line string
		for {
			select {
			case <-ticks:
				done := p.done.Load()
				line = fmt.Sprintf("%s: %d%%", p.label, 100*done/int64(max(1, p.total)))
				_, _ = fmt.Fprint(terminal, "\r", line)
			case <-stopped:
				if line != "" {
					_, _ = fmt.Fprint(terminal, "\r", strings.Repeat(" ", len(line)), "\r")
				}
				return
			}
		}
	})
	return func() {
		close(stopped)
		drawing.Wait()
	}
}
