-- g of one attribute.
SELECT object_id FROM $incidence WHERE attribute_id = $attribute
