"""Draws lines of text as the orientation classifier takes them, and saves them as lines.npy."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

LINES = [
    *("Invoice 2041", "Total due", "Paid in full", "Platform 9", "Exit only", "Fresh bread"),
    *("12 March", "Room 314", "Thank you", "No parking", "0.75 litres", "www.example"),
    *("SOS", "NOON", "1881", "96 96 96", "HI HI HI", "8808", "suns", "dollop"),
]

font = ImageFont.truetype("DejaVuSans.ttf", 28)
images = []
for text in LINES:
    image = Image.new("RGB", (192, 48), "white")
    ImageDraw.Draw(image).text((96, 24), text, "black", font, anchor="mm")
    images.append(np.asarray(image, np.float32).transpose(2, 0, 1) / 127.5 - 1)
np.save("lines.npy", images)
