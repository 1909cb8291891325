function texts = assignments(template, given)
%ASSIGNMENTS Fill a template with each name and value of {name, value, ...}.
  [names, values] = rarenet.internal.pairs(given);
  fill = @(name, value) sprintf(template, rarenet.internal.quoted(name), rarenet.internal.expression(value));
  texts = cellfun(fill, names, values, 'UniformOutput', false);
end
