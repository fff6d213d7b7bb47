package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"time"

	extenderv1 "k8s.io/kube-scheduler/extender/v1"
)

// echoAddressVariable makes this program the baseline server, so that the
// baseline has a process of its own as the extender does.
const echoAddressVariable = "SPLITTABLE_BENCH_ECHO_ADDRESS"

func startEcho(ctx context.Context) (echo *child, url string, err error) {
	self, selfErr := os.Executable()
	address, addressErr := freeAddress(ctx)
	if err := errors.Join(selfErr, addressErr); err != nil {
		return nil, "", err
	}
	cmd := exec.CommandContext(ctx, self)
	cmd.Env = []string{echoAddressVariable + "=" + address}
	echo, err = startChild(ctx, cmd, "http://"+address+"/readyz")
	return echo, "http://" + address, err
}

func serveEcho(ctx context.Context, address string) error {
	mux := http.NewServeMux()
	mux.HandleFunc("/readyz", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/filter", func(w http.ResponseWriter, r *http.Request) {
		var args extenderv1.ExtenderArgs
		if err := json.NewDecoder(r.Body).Decode(&args); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		_ = json.NewEncoder(w).Encode(extenderv1.ExtenderFilterResult{NodeNames: args.NodeNames}) // The caller has hung up.
	})
	// The node names are the request's last field, so a reply can be cut from it without decoding.
	mux.HandleFunc("/pass", answer(func(body []byte) []byte {
		_, names, _ := bytes.Cut(body, []byte(`,"NodeNames":`))
		return append([]byte(`{"NodeNames":`), names...)
	}))
	server := &http.Server{Addr: address, Handler: mux, ReadHeaderTimeout: time.Second}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	return server.ListenAndServe()
}

func answer(replyTo func(body []byte) []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body := bytes.NewBuffer(make([]byte, 0, max(r.ContentLength, 0)+bytes.MinRead))
		if _, err := body.ReadFrom(r.Body); err != nil {
			return // The caller has hung up.
		}
		reply := replyTo(body.Bytes())
		w.Header().Set("Content-Length", strconv.Itoa(len(reply)))
		_, _ = w.Write(reply)
	}
}
