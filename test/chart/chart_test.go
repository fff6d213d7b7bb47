package chart

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	schedulerv1 "k8s.io/kube-scheduler/config/v1"

	"splittable.dev/splittable/internal/integration/autoscaler"
)

const clusterMode = "scheduler: {mode: cluster}\nextender: {tls: {secretName: mine}}\n"

func expect[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func (m manifests) schedulerConfig(t *testing.T) schedulerv1.KubeSchedulerConfiguration {
	t.Helper()
	configMap := strictly[corev1.ConfigMap](t, m["ConfigMap/splittable-scheduler"])
	return strictly[schedulerv1.KubeSchedulerConfiguration](t, configMap.Data["config.yaml"])
}

func TestSchedulerImageFollowsTheCluster(t *testing.T) {
	for version, tag := range map[string]string{
		"v1.37.2":             "v1.37.2",
		"v1.33.4-eks-e386d34": "v1.33.4",
		"v1.32.7-gke.1079000": "v1.32.7",
		"v1.31.10+k3s1":       "v1.31.10",
		"v1.34.1+rke2r1":      "v1.34.1",
		"1.33":                "v1.33.0",
		"v1.33":               "v1.33.0",
		"v1.38.0-rc.1":        "v1.38.0-rc.1",
	} {
		image := render(t, "", "--kube-version="+version).pod(t).Spec.Containers[1].Image
		expect(t, version, image, "registry.k8s.io/kube-scheduler:"+tag)
	}
	image := render(t, "scheduler: {image: {repository: mirror/scheduler, tag: v9}}").pod(t).Spec.Containers[1].Image
	expect(t, "override", image, "mirror/scheduler:v9")
}

func TestBadValuesAreRefusedByName(t *testing.T) {
	for values, name := range map[string]string{
		"strategy: fastest":                    "strategy",
		"replicas: 3":                          "replicas",
		"scheduler: {mode: both}":              "scheduler/mode",
		"scheduler: {name: default-scheduler}": "scheduler/name",
		"controller: {batchQuiet: soon}":       "controller/batchQuiet",
		"controller: {qps: 0}":                 "controller/qps",
		"scheduler: {weight: heavy}":           "scheduler/weight",
		"scheduler: {mode: cluster}":           "extender.tls.secretName",

		"{scheduler: {mode: cluster}, extender: {tls: {secretName: a, certManager: true}}}": "only one of",
	} {
		if os.Getenv("SPLITTABLE_OLDEST") != "" {
			name = strings.ReplaceAll(name, "/", ".") // That Helm writes a value's path with dots.
		}
		if _, err := helmTemplate(t, values); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v, want an error that says %q", values, err, name)
		}
	}
}

func TestBundledMode(t *testing.T) {
	rendered := render(t, "")
	config := rendered.schedulerConfig(t)
	extender := config.Extenders[0]
	expect(t, "lease", config.LeaderElection.ResourceNamespace+"/"+config.LeaderElection.ResourceName, "ours/splittable-scheduler")
	expect(t, "verbs", []string{extender.FilterVerb, extender.PrioritizeVerb, extender.PreemptVerb, extender.BindVerb}, []string{"filter", "prioritize", "preempt", "bind"})
	expect(t, "prioritize at weight 0", render(t, "scheduler: {weight: 0}").schedulerConfig(t).Extenders[0].PrioritizeVerb, "")
	expect(t, "ignorable", extender.Ignorable, false)
	expect(t, "nodeCacheCapable", extender.NodeCacheCapable, true)
	expect(t, "our own pod's scheduler", rendered.pod(t).Spec.SchedulerName, "")
	containers := rendered.pod(t).Spec.Containers
	expect(t, "the scheduler lives only while its extender is ready", containers[1].LivenessProbe.HTTPGet, containers[0].ReadinessProbe.HTTPGet)
	expect(t, "replicas", *strictly[appsv1.Deployment](t, rendered["Deployment/splittable"]).Spec.Replicas, 2)

	budget := strictly[policyv1.PodDisruptionBudget](t, rendered["PodDisruptionBudget/splittable"])
	expect(t, "the budget covers our pods", selects(budget.Spec.Selector.MatchLabels, rendered.pod(t).Labels), true)
	if cmp.Equal(rendered.pod(t).Annotations, render(t, "scheduler: {weight: 2}").pod(t).Annotations) {
		t.Error("a new scheduler configuration would not restart the scheduler")
	}
}

func TestOnlyBundledModeMayBind(t *testing.T) {
	for values, want := range map[string]bool{"": true, clusterMode: false, "scheduler: {mode: none}": false} {
		rendered := render(t, values)
		_, hasSchedulerRole := rendered["ClusterRoleBinding/splittable-kube-scheduler"]
		expect(t, "scheduler's role with "+values, hasSchedulerRole, want)
		expect(t, "pods/binding with "+values, strings.Contains(rendered["ClusterRole/splittable-controller"], "pods/binding"), want)
	}
}

func TestClusterModeSnippet(t *testing.T) {
	for address, url := range map[string]string{
		"": "https://splittable-extender.ours.svc", "10.96.0.50": "https://10.96.0.50", "fd00::50": "https://[fd00::50]",
	} {
		rendered := render(t, clusterMode, "--set=extender.clusterIP="+address)
		extender := rendered.schedulerConfig(t).Extenders[0]
		expect(t, "url", extender.URLPrefix, url)
		expect(t, "service address", strictly[corev1.Service](t, rendered["Service/splittable-extender"]).Spec.ClusterIP, address)
		expect(t, "server name", extender.TLSConfig.ServerName, "splittable-extender.ours.svc")
		expect(t, "CA, without which nothing is verified", extender.TLSConfig.CAFile, "/etc/kubernetes/splittable/ca.crt")
		expect(t, "bind verb", extender.BindVerb, "")
	}
}

func TestOnlyBundledModeSteersAndScoresAllNodesByDefault(t *testing.T) {
	type settings struct {
		Prioritize string
		Weight     int64
		Percentage *int32
	}
	for _, c := range []struct {
		values, set string
		want        settings
	}{
		{"", "scheduler.mode=bundled", settings{"prioritize", 1, new(int32(100))}},
		{"", "scheduler.weight=0,scheduler.percentageOfNodesToScore=0", settings{"", 0, new(int32(0))}},
		{clusterMode, "scheduler.mode=cluster", settings{}},
		{clusterMode, "scheduler.weight=1,scheduler.percentageOfNodesToScore=100", settings{"prioritize", 1, new(int32(100))}},
	} {
		config := render(t, c.values, "--set="+c.set).schedulerConfig(t)
		expect(t, c.set, settings{config.Extenders[0].PrioritizeVerb, config.Extenders[0].Weight, config.PercentageOfNodesToScore}, c.want)
	}
}

func TestCertManagerIssuesWhatIsMounted(t *testing.T) {
	type certificate struct {
		Spec struct {
			SecretName string
			DNSNames   []string
			IssuerRef  struct{ Name string }
		}
	}
	rendered := render(t, "{scheduler: {mode: cluster}, extender: {tls: {certManager: true}}}")
	server := loosely[certificate](t, rendered["Certificate/splittable-extender"]).Spec
	client := loosely[certificate](t, rendered["Certificate/splittable-scheduler-client"]).Spec
	expect(t, "mounted secret", rendered.pod(t).Spec.Volumes[0].Secret.SecretName, server.SecretName)
	expect(t, "names", server.DNSNames, []string{rendered.schedulerConfig(t).Extenders[0].TLSConfig.ServerName})
	expect(t, "the client's issuer", client.IssuerRef, server.IssuerRef)
	if rendered["Issuer/"+server.IssuerRef.Name] == "" {
		t.Errorf("issuer %q is not rendered", server.IssuerRef.Name)
	}
}

func TestValuesReachThePods(t *testing.T) {
	rendered := render(t, `
image: {repository: example.com/splittable, tag: "7"}
imagePullSecrets: [{name: pull}]
tolerations: [{key: infra, operator: Exists}]
priorityClassName: urgent
resources: {limits: {memory: 3Gi}}
affinity: {nodeAffinity: {preferredDuringSchedulingIgnoredDuringExecution: [{weight: 9, preference: {}}]}}
podLabels: {team: batch}
strategy: window
controller: {qps: 1000000}
extraArgs: ["--batch-max=9s # kept: as text"]
`)
	hook := strictly[batchv1.Job](t, rendered["Job/splittable-release-pods"]).Spec.Template
	for _, pod := range []corev1.PodSpec{rendered.pod(t).Spec, hook.Spec} {
		expect(t, "image", pod.Containers[0].Image, "example.com/splittable:7")
		expect(t, "pull secret", pod.ImagePullSecrets[0].Name, "pull")
		expect(t, "toleration", pod.Tolerations[0].Key, "infra")
		expect(t, "priority class", pod.PriorityClassName, "urgent")
		expect(t, "memory limit", pod.Containers[0].Resources.Limits.Memory().String(), "3Gi")
		expect(t, "affinity", pod.Affinity.NodeAffinity.PreferredDuringSchedulingIgnoredDuringExecution[0].Weight, 9)
	}
	expect(t, "label", rendered.pod(t).Labels["team"], "batch")
	args := rendered.pod(t).Spec.Containers[0].Args
	expect(t, "strategy", slices.Contains(args, "--strategy=window"), true)
	expect(t, "a large number", slices.Contains(args, "--kube-api-qps=1000000"), true)
	expect(t, "last argument", args[len(args)-1], "--batch-max=9s # kept: as text")
}

func TestPreemptionIsOffByDefault(t *testing.T) {
	for values, want := range map[string]string{
		"":                            "",
		"preemption: null":            "",
		"preemption: {enabled: true}": "--preemption --min-run-time=1m",
		"preemption: {enabled: true, minRunTime: 0}": "--preemption --min-run-time=0",
	} {
		args := slices.DeleteFunc(render(t, values).pod(t).Spec.Containers[0].Args, func(arg string) bool {
			return arg != "--preemption" && !strings.HasPrefix(arg, "--min-run-time")
		})
		expect(t, "with the values "+values, strings.Join(args, " "), want)
	}
}

func TestScaleUpIsOffByDefault(t *testing.T) {
	for values, want := range map[string]string{
		"":              "--scale-up-timeout=15m --placeholder-image=" + autoscaler.DefaultImage,
		"scaleUp: null": "",
		"scaleUp: {default: true, timeout: 1h, image: example.com/idle}": "--scale-up-default --scale-up-timeout=1h --placeholder-image=example.com/idle",
	} {
		rendered := render(t, values)
		args := slices.DeleteFunc(rendered.pod(t).Spec.Containers[0].Args, func(arg string) bool {
			return !strings.HasPrefix(arg, "--scale-up") && !strings.HasPrefix(arg, "--placeholder")
		})
		expect(t, "with the values "+values, strings.Join(args, " "), want)
		class := strictly[schedulingv1.PriorityClass](t, rendered["PriorityClass/"+autoscaler.PriorityClass])
		expect(t, "the placeholders' policy", *class.PreemptionPolicy, corev1.PreemptNever)
	}
}

func TestMonitoringAndNetworkPolicyAreOptional(t *testing.T) {
	plain := render(t, "")
	expect(t, "by default", plain["ServiceMonitor/splittable"]+plain["NetworkPolicy/splittable"], "")

	rendered := render(t, clusterMode+"serviceMonitor: {enabled: true}\nnetworkPolicy: {enabled: true, extenderFrom: [{ipBlock: {cidr: 192.0.2.0/24}}]}")
	monitor := loosely[struct {
		Spec struct {
			Selector  metav1.LabelSelector
			Endpoints []struct{ Port string }
		}
	}](t, rendered["ServiceMonitor/splittable"]).Spec
	service := strictly[corev1.Service](t, rendered["Service/splittable-metrics"])
	expect(t, "the monitor finds the service", selects(monitor.Selector.MatchLabels, service.Labels), true)
	expect(t, "the monitor's port", monitor.Endpoints[0].Port, service.Spec.Ports[0].Name)
	expect(t, "the service finds our pods", selects(service.Spec.Selector, rendered.pod(t).Labels), true)

	policy := strictly[networkingv1.NetworkPolicy](t, rendered["NetworkPolicy/splittable"]).Spec
	ports := rendered.pod(t).Spec.Containers[0].Ports
	extender := ports[slices.IndexFunc(ports, func(port corev1.ContainerPort) bool { return port.Name == "extender" })]
	expect(t, "the policy covers our pods", selects(policy.PodSelector.MatchLabels, rendered.pod(t).Labels), true)
	expect(t, "extender port", policy.Ingress[1].Ports[0].Port.IntVal, extender.ContainerPort)
	expect(t, "extender peers", policy.Ingress[1].From[0].IPBlock.CIDR, "192.0.2.0/24")
}

func selects(selector, target labels.Set) bool {
	return len(selector) > 0 && selector.AsSelector().Matches(target)
}

func TestTheCRDSurvivesHelmAndArgoCD(t *testing.T) {
	document := render(t, "", "--set=crd.install=true")["CustomResourceDefinition/splittabletasks.splittable.dev"]
	annotations := loosely[metav1.PartialObjectMetadata](t, document).Annotations
	expect(t, "Helm", annotations["helm.sh/resource-policy"], "keep")
	expect(t, "Argo CD", annotations["argocd.argoproj.io/sync-options"], "Prune=false,Delete=false")
}

func TestNothingIsInstalledInAnotherNamespace(t *testing.T) {
	rendered := render(t, "")
	for name, document := range rendered {
		if namespace := loosely[metav1.PartialObjectMetadata](t, document).Namespace; namespace != "" {
			expect(t, name, namespace, "ours")
		}
	}
	args := rendered.pod(t).Spec.Containers[1].Args
	expect(t, "the scheduler reads nothing in kube-system", slices.Contains(args, "--authentication-skip-lookup=true"), true)
}

func TestTheUninstallJobTakesLabelsAndAnnotations(t *testing.T) {
	rendered := render(t, `
podLabels: {team: batch, inject: "true", app.kubernetes.io/component: other}
podAnnotations: {owner: ops, proxy: enabled}
uninstallJob: {podLabels: {inject: "false"}, podAnnotations: {proxy: disabled}}
`)
	hook := strictly[batchv1.Job](t, rendered["Job/splittable-release-pods"]).Spec.Template
	expect(t, "labels", []string{hook.Labels["team"], hook.Labels["inject"], hook.Labels["app.kubernetes.io/component"]},
		[]string{"batch", "false", "release-pods"})
	expect(t, "annotations", hook.Annotations, map[string]string{"owner": "ops", "proxy": "disabled"})
	expect(t, "the controller's own", rendered.pod(t).Labels["inject"]+" "+rendered.pod(t).Annotations["proxy"], "true enabled")
}

func TestScaleDownProtectionCanBeTurnedOff(t *testing.T) {
	for values, want := range map[string]string{"": "true", "controller: {protectFromScaleDown: false}": "false"} {
		args := render(t, values).pod(t).Spec.Containers[0].Args
		expect(t, "the flag with "+values, slices.Contains(args, "--protect-from-scale-down="+want), true)
	}
}
