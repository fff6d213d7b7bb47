package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	extenderv1 "k8s.io/kube-scheduler/extender/v1"

	"splittable.dev/splittable/hack/bench/workload"
	"splittable.dev/splittable/hack/sandbox"
)

// filter calls the running extender and the echo server in turn, with every node's name.
func (b *bench) filter(ctx context.Context) (table, error) {
	cluster := b.trace.Cluster(b.scaled(limitNodes))
	l, err := b.start(ctx, cluster, sandbox.Options{})
	if err != nil {
		return table{}, err
	}
	defer l.Stop()
	reserved, err := l.reserve(ctx, cluster, 0.5)
	if err != nil {
		return table{}, err
	}
	echo, echoURL, err := startEcho(ctx)
	if err != nil {
		return table{}, err
	}
	defer echo.stop()

	request := extenderv1.ExtenderArgs{Pod: workload.Pod("ordinary", workload.Cores(4)), NodeNames: new([]string)}
	request.Pod.UID = "ordinary"
	for _, node := range cluster {
		*request.NodeNames = append(*request.NodeNames, node.Name)
	}
	body, err := json.Marshal(request)
	if err != nil {
		return table{}, err
	}
	ours, theirs := &caller{url: l.replica().ExtenderURL + "/filter"}, &caller{url: echoURL + "/filter"}
	calls := b.scaled(2000)
	for range calls {
		if err := errors.Join(ours.call(ctx, body), theirs.call(ctx, body)); err != nil {
			return table{}, err
		}
	}
	if ours.refused == 0 {
		return table{}, errors.New("the extender refused no node, so no reservation was in force")
	}
	caption := fmt.Sprintf("%d calls with %d names. %g cores are reserved, and %d nodes refused.",
		calls, len(cluster), reserved, ours.refused)
	return filterTable(caption, ours, theirs), nil
}

func filterTable(caption string, ours, echo *caller) table {
	t := newTable(caption, "Until the reply is", "Percentile", "Extender", "Echo", "Ratio", "Target")
	add := func(until string, ours, echo []time.Duration) {
		for _, percent := range []int{50, 99} {
			value, baseline, target := workload.Percentile(ours, percent), workload.Percentile(echo, percent), ""
			if percent == 99 {
				target = atMost(ratio(value, baseline), 1.5)
			}
			t.add(until, strconv.Itoa(percent), duration(value), duration(baseline), decimal(ratio(value, baseline)), target)
		}
	}
	add("received", ours.received, echo.received)
	add("decoded", ours.decoded, echo.decoded)
	return t
}

// caller times calls to one server.
type caller struct {
	url               string
	received, decoded []time.Duration
	refused           int
}

func (c *caller) call(ctx context.Context, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	started := time.Now()
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	reply, err := io.ReadAll(response.Body)
	c.received = append(c.received, time.Since(started))
	var result extenderv1.ExtenderFilterResult
	if err := errors.Join(err, json.Unmarshal(reply, &result)); err != nil {
		return err
	}
	c.decoded, c.refused = append(c.decoded, time.Since(started)), len(result.FailedAndUnresolvableNodes)
	if result.NodeNames == nil {
		return fmt.Errorf("%s answered %s: %s", c.url, response.Status, result.Error)
	}
	return nil
}
