-- A child, or its pair with another element, as one number of $type. Elements are below $count. They read no table.
CREATE TEMP MACRO child_key(node, element) AS node::$type * $count + element;
CREATE TEMP MACRO pair_key(node, element, other) AS child_key(node, element) * $count + other;
