package chart

import (
	"slices"
	"testing"

	rbacv1 "k8s.io/api/rbac/v1"
)

func TestKueueIsOffUnlessAskedFor(t *testing.T) {
	const binding = "ClusterRoleBinding/splittable-kueue-reads-tasks"
	for values, wantAccount := range map[string]string{
		"":            "",
		"kueue: null": "",
		"kueue: {enabled: true, serviceAccount: null}":                   "kueue-system/kueue-controller-manager",
		"kueue: {enabled: true, serviceAccount: {namespace: batch-ops}}": "batch-ops/kueue-controller-manager",
	} {
		rendered, on := render(t, values), wantAccount != ""
		expect(t, values+": flag", slices.Contains(rendered.pod(t).Spec.Containers[0].Args, "--kueue"), on)
		expect(t, values+": our rights", rendered["ClusterRole/splittable-kueue-workloads"] != "", on)
		account := ""
		if rendered[binding] != "" {
			subject := strictly[rbacv1.ClusterRoleBinding](t, rendered[binding]).Subjects[0]
			account = subject.Namespace + "/" + subject.Name
		}
		expect(t, values+": Kueue's account", account, wantAccount)
	}
}
