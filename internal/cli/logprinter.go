package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/sets"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/live"
	"splittable.dev/splittable/internal/cli/picture"
	"splittable.dev/splittable/internal/cli/text"
)

// A followed log that ends before its shard does is opened again after a pause.
const (
	firstLogPause   = 500 * time.Millisecond
	longestLogPause = 10 * time.Second
)

type logPrinter struct {
	app *app
	logsOptions
	client    *live.Client
	namespace string
	// escape is set for a terminal, which must not obey control characters. A pipe gets the bytes as they were written.
	escape bool
	style  picture.Style

	mu     sync.Mutex
	opened int
	faults []error
}

func (p *logPrinter) wanted(s v1alpha1.Shard) bool {
	return s.Pod != "" && (len(p.shards) == 0 || slices.Contains(p.shards, s.Index))
}

func (p *logPrinter) printAll(ctx context.Context, task *v1alpha1.SplittableTask) {
	for _, s := range task.Status.Shards {
		if !p.wanted(s) {
			continue
		}
		stream, err := p.client.Logs(ctx, p.namespace, s.Pod, &p.PodLogOptions)
		if err == nil {
			err = errors.Join(p.copy(stream, s), stream.Close())
		} else if s.Phase == v1alpha1.ShardPending && !apierrors.IsForbidden(err) {
			p.app.warn(fmt.Sprintf("shard %d has not started", s.Index))
			continue
		}
		if p.record(s, err); apierrors.IsForbidden(err) {
			return
		}
	}
}

func (p *logPrinter) follow(ctx context.Context, task *v1alpha1.SplittableTask) error {
	var streams sync.WaitGroup
	defer streams.Wait()
	following, stopFollowing := context.WithCancel(ctx)
	defer stopFollowing()
	endByPod := map[string]context.CancelFunc{}
	return p.client.Follow(ctx, task, func(task *v1alpha1.SplittableTask) {
		alive := sets.New[string]()
		for _, s := range task.Status.Shards {
			if s.Phase.HoldsRoom() {
				alive.Insert(s.Pod)
			}
			if p.wanted(s) && s.Phase != v1alpha1.ShardPending && endByPod[s.Pod] == nil {
				life, end := context.WithCancel(following)
				endByPod[s.Pod] = end
				streams.Go(func() { p.record(s, p.followShard(ctx, life, s)) })
			}
		}
		for pod, end := range endByPod {
			if !alive.Has(pod) {
				end()
			}
		}
	})
}

// followShard continues after lost connections and container restarts. Its last
// read begins after the shard has ended, so it misses no line.
func (p *logPrinter) followShard(ctx, life context.Context, s v1alpha1.Shard) error {
	var cursor logCursor
	everOpened := false
	for pause := firstLogPause; ; pause = min(2*pause, longestLogPause) {
		isLast := life.Err() != nil
		stream, err := p.client.Logs(ctx, p.namespace, s.Pod, cursor.resume(p.PodLogOptions))
		if err == nil {
			everOpened = true
			err = errors.Join(p.interleave(stream, s, &cursor, isLast), stream.Close())
		}
		switch {
		case apierrors.IsNotFound(err) && everOpened:
			return nil
		case isLast, ctx.Err() != nil, apierrors.IsNotFound(err), apierrors.IsForbidden(err):
			return err
		case err != nil:
			p.app.warn(fmt.Sprintf("shard %d: %v; trying again", s.Index, err))
		}
		select {
		case <-life.Done():
		case <-time.After(pause):
		}
	}
}

func (p *logPrinter) record(s v1alpha1.Shard, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case apierrors.IsNotFound(err):
		p.app.warn(fmt.Sprintf("shard %d has no log: %v", s.Index, err))
	case err != nil:
		p.faults = append(p.faults, fmt.Errorf("shard %d: %w", s.Index, err))
	default:
		p.opened++
	}
}

// copy prints a whole log, and ends its last line so that the next log starts afresh.
func (p *logPrinter) copy(stream io.Reader, s v1alpha1.Shard) error {
	lead, midLine := p.lead(s), false
	err := eachLogPart(stream, false, func(part string, continued bool) error {
		midLine = !strings.HasSuffix(part, "\n")
		if continued {
			return p.write(p.safe(part))
		}
		return p.write(lead + p.safe(part))
	})
	if midLine {
		return errors.Join(err, p.write("\n"))
	}
	return err
}

// interleave prints what is new, in whole lines, since other shards print too.
func (p *logPrinter) interleave(stream io.Reader, s v1alpha1.Shard, cursor *logCursor, isLast bool) error {
	lead, isNew := p.lead(s), false
	return eachLogPart(stream, !isLast, func(part string, continued bool) error {
		if !continued {
			var message string
			if message, isNew = cursor.advance(part); !p.Timestamps {
				part = message
			}
		}
		if !isNew {
			return nil
		}
		return p.write(lead + strings.TrimSuffix(p.safe(part), "\n") + "\n")
	})
}

func (p *logPrinter) lead(s v1alpha1.Shard) string {
	if !p.prefix {
		return ""
	}
	return p.style.Tint(int(s.Index), "["+text.Safe(s.Pod)+"]") + " "
}

func (p *logPrinter) safe(part string) string {
	if !p.escape {
		return part
	}
	return text.SafeBlock(strings.Replace(part, "\r\n", "\n", 1))
}

func (p *logPrinter) write(output string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.app.print(output)
}
