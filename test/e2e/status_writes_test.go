package e2e

import (
	"context"
	"encoding/json"
	"encoding/pem"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	admissionv1 "k8s.io/api/admission/v1"
	registrationv1 "k8s.io/api/admissionregistration/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

// addWebhook makes the API server ask allow about the namespace's requests that match the rule.
func addWebhook[Object any](
	t *testing.T, e *harness.Env, rule registrationv1.RuleWithOperations, allow func(context.Context, *Object) bool,
) {
	t.Helper()
	webhook := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var review admissionv1.AdmissionReview
		var object Object
		if json.NewDecoder(r.Body).Decode(&review) != nil || json.Unmarshal(review.Request.Object.Raw, &object) != nil {
			http.Error(w, "not a review of the expected kind", http.StatusBadRequest)
			return
		}
		allowed := allow(r.Context(), &object)
		review.Request, review.Response = nil, &admissionv1.AdmissionResponse{UID: review.Request.UID, Allowed: allowed}
		_ = json.NewEncoder(w).Encode(review)
	}))
	t.Cleanup(webhook.Close)
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: webhook.Certificate().Raw})
	e.Create(&registrationv1.ValidatingWebhookConfiguration{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}, Webhooks: []registrationv1.ValidatingWebhook{{
		Name: "test.splittable.dev", AdmissionReviewVersions: []string{"v1"}, TimeoutSeconds: new(int32(30)),
		SideEffects: new(registrationv1.SideEffectClassNone), FailurePolicy: new(registrationv1.Ignore),
		ClientConfig:      registrationv1.WebhookClientConfig{URL: &webhook.URL, CABundle: authority},
		NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: e.Namespace}},
		Rules:             []registrationv1.RuleWithOperations{rule},
	}}})
}

// interceptStatusWrites makes the API server ask allow before it stores the status
// of a task in the namespace.
func interceptStatusWrites(t *testing.T, e *harness.Env, allow func(*v1alpha1.SplittableTask) bool) {
	t.Helper()
	var called atomic.Bool
	addWebhook(t, e, registrationv1.RuleWithOperations{
		Operations: []registrationv1.OperationType{registrationv1.Update},
		Rule:       registrationv1.Rule{APIGroups: []string{v1alpha1.GroupVersion.Group}, APIVersions: []string{"*"}, Resources: []string{"splittabletasks/status"}},
	}, func(_ context.Context, task *v1alpha1.SplittableTask) bool {
		called.Store(true)
		return allow(task)
	})
	trial := e.Task("trial", "1", func(task *v1alpha1.SplittableTask) { task.Spec.Suspend = true })
	e.Create(trial)
	e.Eventually("the webhook to be called", func() error {
		e.Refresh(trial)
		if err := e.Client.Status().Update(t.Context(), trial, client.DryRunAll); err != nil || called.Load() {
			return err
		}
		return errors.New("it was not")
	})
}

func testReasonChangesBackDuringItsWrite(t *testing.T, e *harness.Env) {
	t.Helper()
	node := e.AddNodes(4)[0]
	// The witness is younger, so what it shows has been decided for the task too.
	task, witness := e.Task("slow", "8"), e.Task("witness", "8")
	e.Create(task, witness)
	waitMessage(e, task, v1alpha1.ReasonInsufficientCapacity, "4 are free")
	before := task.ResourceVersion
	var stalled atomic.Bool
	released := make(chan struct{})
	interceptStatusWrites(t, e, func(written *v1alpha1.SplittableTask) bool {
		if written.Name == "slow" {
			stalled.Store(true)
			<-released
		}
		return true
	})
	release := sync.OnceFunc(func() { close(released) })
	defer release()

	resident := e.Pod("resident", "1", harness.OnNode(node.Name))
	e.Create(resident)
	e.WaitFor(task, "to have a write under way", stalled.Load)
	waitMessage(e, witness, v1alpha1.ReasonInsufficientCapacity, "3 are free")
	e.ExitPod(resident.Name, 0)
	waitMessage(e, witness, v1alpha1.ReasonInsufficientCapacity, "4 are free")

	release()
	e.WaitFor(task, "to get the outdated write", func() bool { return task.ResourceVersion != before })
	waitMessage(e, task, v1alpha1.ReasonInsufficientCapacity, "4 are free")
}

func TestOversizedPodIsRefusedDespiteAFailedWrite(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	// The larger pod would fit, so only the controller can stop it.
	e.AddNodes(8)
	injectSidecar(t, e, `!object.metadata.name.contains("-probe-")`)
	var failedOnce atomic.Bool
	interceptStatusWrites(t, e, func(written *v1alpha1.SplittableTask) bool {
		namesAPod := slices.ContainsFunc(written.Status.Shards, func(shard v1alpha1.Shard) bool { return shard.PodUID != "" })
		return !namesAPod || failedOnce.Swap(true)
	})
	task := e.Task("grown", "4")
	e.Create(task)
	waitMessage(e, task, v1alpha1.ReasonAdmissionRefused, "requests 4750m of cpu")
	if !failedOnce.Load() {
		t.Error("no write was made to fail")
	}
}
