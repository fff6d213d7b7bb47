package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	authorizationv1 "k8s.io/api/authorization/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/hack/sandbox"
	"splittable.dev/splittable/test/harness"
)

func TestUpgradeAndUninstall(t *testing.T) {
	t.Parallel()
	e := harness.Private(t, sandbox.Options{SkipInstall: true})
	e.Must(e.Sandbox.Install(t.Context(), packageOlderChart(t, e), "scheduler.mode=none"))
	if replica := e.Sandbox.Replicas()[0]; replica.Scheduler != nil || replica.ExtenderURL != "" {
		t.Error("mode none runs a scheduler or an extender")
	}
	before := runScheduledBy(t, e, "before", corev1.DefaultSchedulerName)
	shortName := func() string {
		return e.Kubectl("get", "crd/splittabletasks.splittable.dev", "--output=jsonpath={.spec.names.shortNames[*]}")
	}
	older := shortName()

	e.Must(e.Sandbox.Install(t.Context(), "", "strategy=window"))
	if newer := shortName(); older != "older" || newer != "st" {
		t.Errorf("the CRD's short name went from %q to %q, want older to st", older, newer)
	}
	after := runScheduledBy(t, e, "after", harness.BundledScheduler)
	if first, second := before.Status.Plan.Strategy, after.Status.Plan.Strategy; first != "auto" || second != "window" {
		t.Errorf("the strategy went from %s to %s, want auto to window", first, second)
	}
	e.Finish(before)
	if before.Status.Attempts != 1 {
		t.Errorf("the upgrade restarted a running task: %d attempts", before.Status.Attempts)
	}
	if _, err := e.Sandbox.Helm(t.Context(), "install", "second", "charts/splittable", "--set=crd.install=false"); err == nil {
		t.Error("a second release was installed beside the first")
	}

	e.Must(e.Sandbox.Uninstall(t.Context()))
	if left := e.Kubectl("get", "clusterroles,clusterrolebindings,roles,rolebindings,serviceaccounts,jobs", "--all-namespaces",
		"--selector=app.kubernetes.io/name=splittable", "--output=name"); left != "" {
		t.Errorf("uninstalling left:\n%s", left)
	}
	assertOutlivesUninstall(t, e, after)
}

// packageOlderChart makes a chart archive whose CRD differs from the checkout's.
func packageOlderChart(t *testing.T, e *harness.Env) string {
	t.Helper()
	dir := t.TempDir()
	chart := filepath.Join(dir, "chart")
	e.Must(os.CopyFS(chart, os.DirFS(filepath.Join(e.Sandbox.Root, "charts", "splittable"))))
	path := filepath.Join(chart, "files", "splittable.dev_splittabletasks.yaml")
	crd, err := os.ReadFile(path)
	e.Must(err)
	e.Must(os.WriteFile(path, []byte(strings.Replace(string(crd), "- st\n", "- older\n", 1)), 0o600))
	_, err = e.Sandbox.Helm(t.Context(), "package", chart, "--version=0.0.1", "--destination="+dir)
	e.Must(err)
	return filepath.Join(dir, "splittable-0.0.1.tgz")
}

// assertOutlivesUninstall checks that a running task is left alone, yet does not hold up its namespace's deletion.
func assertOutlivesUninstall(t *testing.T, e *harness.Env, task *v1alpha1.SplittableTask) {
	t.Helper()
	e.Refresh(task)
	e.AssertPlaced(task)
	for _, pod := range e.Pods(task) {
		if pod.Status.Phase != corev1.PodRunning || len(pod.Finalizers) > 0 {
			t.Errorf("after uninstalling, pod %s is %s with finalizers %q", pod.Name, pod.Status.Phase, pod.Finalizers)
		}
	}
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: e.Namespace}}
	e.Delete(namespace)
	e.WaitGone(namespace)
}

func TestKustomize(t *testing.T) {
	t.Parallel()
	e := harness.Private(t, sandbox.Options{SkipInstall: true})
	kustomize := func(verb, folder string, flags ...string) {
		_, err := e.Sandbox.Kubectl(t.Context(), append([]string{verb, "--kustomize=config/" + folder}, flags...)...)
		e.Must(err)
		e.Must(e.Sandbox.WaitForRollout(t.Context()))
	}
	kustomize("apply", "default")
	task := runScheduledBy(t, e, "task", harness.BundledScheduler)
	kustomize("delete", "bundled")
	for _, mode := range []string{"cluster", "none"} {
		kustomize("apply", mode, "--dry-run=server")
	}
	kustomize("apply", "release-pods")
	job := &batchv1.Job{ObjectMeta: metav1.ObjectMeta{Namespace: sandbox.Namespace, Name: "splittable-release-pods"}}
	e.WaitFor(job, "to succeed", func() bool { return job.Status.Succeeded > 0 })
	assertOutlivesUninstall(t, e, task)
}

func TestOurPodsMeetTheRestrictedLevel(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	e.Kubectl("label", "namespace", e.Namespace, "pod-security.kubernetes.io/enforce=restricted")
	e.Eventually("the level to be enforced", func() error {
		if err := e.Client.Create(t.Context(), e.Pod("careless", "1"), client.DryRunAll); err == nil || !strings.Contains(err.Error(), "PodSecurity") {
			return fmt.Errorf("creating a pod without a security context gave: %w", err)
		}
		return nil
	})
	for _, source := range [][2]string{{"deployment", "bundled"}, {"deployment", "cluster"}, {"deployment", "none"}, {"release-pods", "none"}} {
		rendered, err := e.Sandbox.Helm(t.Context(), "template", "charts/splittable", "--show-only=templates/"+source[0]+".yaml",
			"--set=extender.tls.secretName=tls,scheduler.mode="+source[1])
		e.Must(err)
		documents := strings.Split(rendered, "---\n")
		var workload appsv1.Deployment // A Job has its template in the same place.
		e.Must(yaml.Unmarshal([]byte(documents[slices.IndexFunc(documents, func(text string) bool { return strings.Contains(text, "containers:") })]), &workload))
		pod := e.PodNamed("ours")
		pod.Spec = workload.Spec.Template.Spec
		pod.Spec.ServiceAccountName = "default"
		if err := e.Client.Create(t.Context(), pod, client.DryRunAll); err != nil {
			t.Errorf("%s in mode %s: %v", source[0], source[1], err)
		}
	}
}

func TestWhoMayDoWhat(t *testing.T) {
	t.Parallel()
	e := harness.New(t)
	const controller = "system:serviceaccount:" + sandbox.Namespace + ":splittable"
	allowed := func(user, verb, group, resource string) bool {
		attributes := &authorizationv1.ResourceAttributes{Namespace: e.Namespace, Verb: verb, Group: group}
		attributes.Resource, attributes.Subresource, _ = strings.Cut(resource, "/")
		review := &authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{User: user, ResourceAttributes: attributes}}
		e.Create(review)
		return review.Status.Allowed
	}
	group := v1alpha1.GroupVersion.Group
	for role, edits := range map[string]bool{"view": false, "edit": true, "admin": true, "splittable-view": false, "splittable-edit": true} {
		e.Kubectl("create", "rolebinding", role, "--clusterrole="+role, "--user="+role)
		e.Eventually(role+" to take effect", func() error {
			if !allowed(role, "list", group, "splittabletasks") || allowed(role, "create", group, "splittabletasks") != edits {
				return fmt.Errorf("it should list tasks, and creating them should be %v", edits)
			}
			return nil
		})
		if allowed(role, "update", group, "splittabletasks/status") || allowed(role, "patch", group, "splittabletasks/status") {
			t.Errorf("role %s may write status", role)
		}
	}
	for _, denied := range [][3]string{{"get", "", "secrets"}, {"create", "", "pods/exec"}, {"patch", "", "nodes"}, {"patch", group, "splittabletasks"}} {
		if allowed(controller, denied[0], denied[1], denied[2]) {
			t.Errorf("the controller may %s %s", denied[0], denied[2])
		}
	}
	if !allowed(controller, "patch", group, "splittabletasks/status") {
		t.Error("the controller may not write status")
	}
}
