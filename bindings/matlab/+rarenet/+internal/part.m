function number = part(kind)
%PART The RN_PART_ number of a kind of part.
  number = find(strcmp(kind, {'place', 'transition', 'param', 'formula', 'type', 'reward', 'measure'}));
end
