apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: "unix://{{.Socket}}"
clusterDNS: ["{{.DNSIP}}"]
clusterDomain: cluster.local
volumePluginDir: /run/flexvolume
staticPodPath: "{{.StaticPodDir}}"
fileCheckFrequency: 1s

# Only the cluster's own network can reach the kubelet.
authentication:
  anonymous: {enabled: true}
  webhook: {enabled: false}
authorization: {mode: AlwaysAllow}

# Take the host as it is, and change nothing on it.
failCgroupV1: false
failSwapOn: false
protectKernelDefaults: true
oomScoreAdj: 0
makeIPTablesUtilChains: false

# Images cannot be pulled again, so they are never collected and their file system has no threshold.
imageGCHighThresholdPercent: 100
imageGCLowThresholdPercent: 99
evictionHard: {memory.available: 512Mi, nodefs.available: 128Mi}

# Shorter than the defaults, so that tests can wait for them.
evictionPressureTransitionPeriod: 1s
volumeStatsAggPeriod: 2s
nodeLeaseDurationSeconds: 8
