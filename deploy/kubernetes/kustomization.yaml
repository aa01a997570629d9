apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, disruption-budget.yaml]
images:
  - name: taktd
    newName: taktd # Where you pushed the image.
    newTag: 0.1.0
configMapGenerator:
  - name: taktd
    literals:
      - TAKTD_BROKER=kafka:9092
      - TAKTD_APP=taktd
      - TAKTD_WORKERS=1
