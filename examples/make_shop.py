"""Write made-up order lines and products into the current folder: `python examples/make_shop.py`.

Each order is a few errands, such as a breakfast, and some chance items. Shoppers take one brand of cola or the other.
"""

import csv
from pathlib import Path
from random import Random

# For each department and aisle, the margin on each product. The first milk is sold at a loss.
PRODUCTS = {
    ("fresh", "dairy"): {"whole milk": -0.1, "oat milk": 0.4, "yogurt": 0.3, "parmesan": 2.5, "butter": 0.4},
    ("fresh", "bakery"): {"baguette": 0.3, "rye bread": 0.4, "croissant": 0.3},
    ("fresh", "fish"): {"salmon": 4.0, "oysters": 9.0},
    ("grocery", "pasta"): {"spaghetti": 0.2, "penne": 0.2, "fusilli": 0.2, "rigatoni": 0.2},
    ("grocery", "sauces"): {"pesto": 0.8, "passata": 0.3, "ragu": 0.6},
    ("grocery", "snacks"): {"crisps": 0.5, "peanuts": 0.4},
    ("drinks", "soda"): {"red cola": 0.3, "blue cola": 0.3},
    ("drinks", "wine"): {"champagne": 14.0, "chianti": 3.0},
}
AISLES = {aisle: list(margins) for (_, aisle), margins in PRODUCTS.items()}
# The chance of each errand, and for each of its needs the products that meet it.
ERRANDS = [
    (0.40, [["whole milk"], AISLES["bakery"], ["butter", "yogurt"]]),
    (0.25, [AISLES["pasta"], AISLES["sauces"]]),
    (0.30, [AISLES["soda"], ["crisps"]]),
    (0.02, [["oysters"], ["champagne"]]),
]


def main() -> None:
    random, margins = Random(0), {product: margin for aisle in PRODUCTS.values() for product, margin in aisle.items()}
    everyday = [product for product, margin in margins.items() if margin < 5 and "cola" not in product]
    with Path("products.csv").open("w", newline="") as file:
        rows = ((product, aisle, department) for department, aisle in PRODUCTS for product in AISLES[aisle])
        csv.writer(file).writerows([("product", "aisle", "department"), *rows])
    for name, orders in (("orders.csv", range(5000)), ("later_orders.csv", range(5000, 6000))):
        with Path(name).open("w", newline="") as file:
            lines = csv.writer(file)
            lines.writerow(("order", "product", "quantity", "margin"))
            for order in orders:
                needs = [need for chance, errand in ERRANDS if random.random() < chance for need in errand]
                basket = [random.choice(need) for need in needs if random.random() < 0.9]
                basket += random.sample(everyday, random.randint(1, 2))
                lines.writerows((order, product, random.randint(1, 3), margins[product]) for product in basket)


if __name__ == "__main__":
    main()
