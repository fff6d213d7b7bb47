package podcost

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/sizing"
)

func TestAFailureRuleMustNameAContainer(t *testing.T) {
	for name, valid := range map[string]bool{"worker": true, "setup": true, "other": false} {
		task := &v1alpha1.SplittableTask{Spec: v1alpha1.SplittableTaskSpec{CPU: resource.MustParse("1")}}
		task.Spec.Template.Spec = corev1.PodSpec{
			InitContainers: []corev1.Container{{Name: "setup"}}, Containers: []corev1.Container{{Name: "worker"}},
		}
		task.Spec.PodFailurePolicy = &v1alpha1.PodFailurePolicy{Rules: []v1alpha1.PodFailurePolicyRule{
			{}, {OnExitCodes: &v1alpha1.PodFailurePolicyOnExitCodes{ContainerName: &name}},
		}}
		_, err := Probe(task, sizing.LimitRanges{}, "")
		if (err == nil) != valid || (err != nil && !strings.Contains(err.Error(), `rule 1 is for container "other"`)) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
