checks:
  - name: Upright and upside down swap under a half turn
    symmetry:
      model: package/assets/ch_ppocr_mobile_v2.0_cls_infer.onnx
      inputs: lines.npy
      group: Z(2)
      input: image
      output: permute
