"""Outside answers, from PyPI's transformers, peft and gguf.

`fixtures DIR` writes tests/fixtures/checkpoints. `say` reads a request from standard input.
"""

import json
import sys
from pathlib import Path

import gguf
import numpy as np
import torch
import transformers
from safetensors.numpy import save_file

TOKENS = [3, 17, 5, 5, 30, 1, 22, 9, 14, 28, 2]
SIZES = {
    "vocab_size": 32,
    "hidden_size": 16,
    "intermediate_size": 22,
    "num_hidden_layers": 2,
    "num_attention_heads": 4,
    "num_key_value_heads": 2,
    "max_position_embeddings": 64,
    "bos_token_id": 0,
    "eos_token_id": 1,
}
LLAMA3 = {
    "rope_type": "llama3",
    "rope_theta": 100.0,
    "factor": 8.0,
    "low_freq_factor": 1.0,
    "high_freq_factor": 4.0,
    "original_max_position_embeddings": 32,
}
EXPERTS = {"num_experts": 4, "num_experts_per_tok": 2, "moe_intermediate_size": 6, "head_dim": 6}
GPT2 = {"n_embd": 16, "n_layer": 2, "n_head": 2, "n_positions": 32, "vocab_size": 32}
# Each checkpoint's family, config, precision, and name in GGUF.
CHECKPOINTS = {
    "llama": ("llama", {**SIZES, "tie_word_embeddings": True}, torch.float32, "llama"),
    "llama3": ("llama", {**SIZES, "head_dim": 10, "rope_parameters": LLAMA3}, torch.bfloat16, None),
    "mistral": ("mistral", {**SIZES, "sliding_window": 16}, torch.float16, None),
    "qwen2": ("qwen2", SIZES, torch.bfloat16, "qwen2"),
    "qwen3": ("qwen3", {**SIZES, "head_dim": 8}, torch.float16, "qwen3"),
    "gpt2": ("gpt2", {**GPT2, "bos_token_id": 0, "eos_token_id": 1}, torch.float32, "gpt2"),
    "mixtral": ("mixtral", {**SIZES, "num_local_experts": 3}, torch.bfloat16, "llama"),
    "qwen3_moe": (
        "qwen3_moe",
        {**SIZES, **EXPERTS, "norm_topk_prob": True},
        torch.float16,
        "qwen3moe",
    ),
    "qwen3_moe_unscaled": ("qwen3_moe", {**SIZES, **EXPERTS}, torch.float16, None),
}
QUANTIZATIONS = [
    "Q4_0",
    "Q4_1",
    "Q5_0",
    "Q5_1",
    "Q8_0",
    "IQ4_NL",
    "Q2_K",
    "Q3_K",
    "Q4_K",
    "Q5_K",
    "Q6_K",
]


def gguf_tensors(model, kind):
    """The weights in llama.cpp's layouts, still under Hugging Face's names."""
    for name, tensor in model.state_dict().items():
        value = tensor.numpy()
        if name == "lm_head.weight" and model.config.tie_word_embeddings:
            continue
        if name.endswith("experts.gate_up_proj"):
            for part, half in zip(["gate", "up"], np.split(value, 2, axis=1), strict=True):
                yield name.replace("gate_up_proj", f"{part}_proj.weight"), half
            continue
        if kind == "llama" and name.endswith(("q_proj.weight", "k_proj.weight")):
            halves = value.reshape(
                -1, 2, model.config.head_dim // 2 if model.config.head_dim else 2, 16
            )
            value = halves.swapaxes(1, 2).reshape(value.shape)
        if kind == "gpt2" and ".c_" in name:
            value = value.T
        yield name.replace("experts.down_proj", "experts.down_proj.weight"), value


def write_gguf(path, model, kind):
    config, writer = model.config, gguf.GGUFWriter(path, kind)
    writer.add_block_count(2)
    writer.add_embedding_length(16)
    writer.add_context_length(config.max_position_embeddings)
    writer.add_head_count(config.num_attention_heads)
    if kind == "gpt2":
        writer.add_feed_forward_length(64)
        writer.add_layer_norm_eps(config.layer_norm_epsilon)
    else:
        writer.add_feed_forward_length(config.intermediate_size)
        writer.add_head_count_kv(config.num_key_value_heads)
        writer.add_key_length(getattr(config, "head_dim", None) or 4)
        writer.add_layer_norm_rms_eps(config.rms_norm_eps)
        writer.add_rope_freq_base(config.rope_parameters["rope_theta"])
    if hasattr(config, "num_experts_per_tok"):
        writer.add_expert_count(config.num_local_experts)
        writer.add_expert_used_count(config.num_experts_per_tok)
    if kind == "qwen3moe":
        writer.add_expert_feed_forward_length(config.moe_intermediate_size)
    family = next(key for key, name in gguf.MODEL_ARCH_NAMES.items() if name == kind)
    names = gguf.get_tensor_name_map(family, 2)
    for name, value in gguf_tensors(model, kind):
        writer.add_tensor(names.get_name(name, (".weight", ".bias")), np.ascontiguousarray(value))
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()


def quantized_blocks():
    """Any bytes are a block, so long as its scales are finite."""
    random = np.random.default_rng(1)
    for name in QUANTIZATIONS:
        kind = gguf.GGMLQuantizationType[name]
        while True:
            blocks = random.integers(256, size=2 * gguf.GGML_QUANT_SIZES[kind][1], dtype=np.uint8)
            values = gguf.dequantize(blocks, kind)
            if np.isfinite(values).all():
                break
        yield from [(f"{name}.blocks", blocks), (f"{name}.values", values)]


def fixtures(folder):
    expected = dict(quantized_blocks())
    for name, (family, fields, precision, kind) in CHECKPOINTS.items():
        torch.manual_seed(1)
        config = transformers.AutoConfig.for_model(family, **fields)
        model = transformers.AutoModelForCausalLM.from_config(config)
        for key, parameter in model.named_parameters():
            is_gain = parameter.dim() == 1 and key.endswith("weight")
            parameter.data = (torch.randn_like(parameter) * 0.3 + is_gain).to(precision)
        model.save_pretrained(folder / name, max_shard_size="6KB" if name == "qwen2" else "1GB")
        (folder / name / "generation_config.json").unlink()
        model = transformers.AutoModelForCausalLM.from_pretrained(
            folder / name, dtype=torch.float32, experts_implementation="eager"
        )
        result = model(torch.tensor([TOKENS]), labels=torch.tensor([TOKENS]))
        result.loss.backward()
        expected[f"{name}.logits"] = result.logits[0].detach().numpy()
        expected[f"{name}.gradient"] = model.get_input_embeddings().weight.grad.numpy()
        if kind:
            write_gguf(folder / f"{name}.gguf", model, kind)
    save_file({**expected, "tokens": np.array(TOKENS)}, folder / "expected.safetensors")


def say(request):
    options = {"gguf_file": request["gguf"]} if "gguf" in request else {}
    tokenizer = transformers.AutoTokenizer.from_pretrained(request["model"], **options)
    model = transformers.AutoModelForCausalLM.from_pretrained(
        request["model"], dtype=torch.float32, **options
    )
    if "adapter" in request:
        import peft

        model = peft.PeftModel.from_pretrained(model, request["adapter"])
    prompt = tokenizer(request["prompt"], return_tensors="pt")
    tokens = model.generate(**prompt, max_new_tokens=request["tokens"], do_sample=False)[0]
    return {"tokens": tokens.tolist(), "text": tokenizer.decode(tokens, skip_special_tokens=True)}


if sys.argv[1] == "fixtures":
    fixtures(Path(sys.argv[2]))
else:
    print(json.dumps([say(request) for request in json.load(sys.stdin)]))
